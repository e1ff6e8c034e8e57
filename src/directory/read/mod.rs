//! Reading, from one snapshot. Everything that leaves here has been authorized.

mod audit;
mod derived;
mod entries;
mod export;
mod find;
mod lists;
mod people;
mod relations;
mod resource_walk;
mod resources;
mod resources_with;
mod review;
mod shared;
mod sharing;
mod who_can;

use std::fmt::Debug;
use std::hash::Hash;

pub use audit::AuditCriteria;
pub(super) use audit::audit_list;
pub use derived::*;
pub use entries::*;
pub use export::*;
pub use find::{Find, Node};
pub use lists::{CountOf, HoldersOf, PageOf};
pub(crate) use people::*;
pub use relations::*;
pub(crate) use resources::{
    AttributesOf, ChildrenOf, EndsOf, FindResource, GrantsOn, ResourceById,
};
pub(crate) use resources_with::{Listed, ResourcesWith};
pub(crate) use review::{Review, Reviewed};
pub(crate) use sharing::{Declared, DeclaredList, IsStrict, MarksOfRole};
pub use who_can::WhoCan;

use super::view::Scope;
use crate::model::{Error, Result};
use crate::store::Snapshot;

pub type Reader = Scope<Snapshot>;

/// Something that can be asked of a reader. Many of one type are answered together,
/// with a number of statements that does not grow with theirs.
pub trait Query: Clone + Debug + Eq + Hash + Send + Sync + 'static {
    type Answer: Clone + Send + Sync + 'static;

    /// One answer for each key, in order. A refusal of one does not affect the others.
    fn answer(
        reader: &mut Reader,
        keys: &[Self],
    ) -> impl Future<Output = Result<Vec<Result<Self::Answer>>>> + Send;
}

impl Reader {
    pub async fn ask<Q: Query>(&mut self, query: Q) -> Result<Q::Answer> {
        let answer = Q::answer(self, &[query]).await?.pop();
        answer.unwrap_or_else(|| Err(Error::internal("a query went unanswered")))
    }
}
