//! What a role is to other tenants, and the permissions that are declared for a tenant.

use std::sync::Arc;

use super::relations::role;
use super::{Query, Reader};
use crate::directory::Pacer;
use crate::directory::facts::each;
use crate::directory::{CountOf, PageOf};
use crate::model::{DeclaredPermission, Heritage, Marks, Page, Result, RoleId, Search};
use crate::policy::{Permit, may};
use crate::work;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct MarksOfRole(pub RoleId);

impl Query for MarksOfRole {
    type Answer = Marks;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Marks>>> {
        let lookup = reader.gather(|facts, caller| {
            each(keys.iter().map(|key| match role(facts, caller, key.0)? {
                Ok(Some(_)) => facts.marks(key.0).map(Ok),
                other => Ok(other.map(|_| Marks::default())),
            }))
        });
        lookup.await
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct IsStrict(pub Permit<may::SeeTenant>);

impl Query for IsStrict {
    type Answer = bool;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<bool>>> {
        let heritages =
            reader.gather(|facts, _| each(keys.iter().map(|key| facts.heritage(key.0.tenant()))));
        Ok(heritages
            .await?
            .iter()
            .map(|it| Ok(it.is_strict()))
            .collect())
    }
}

/// A tenant's own and those that it inherits, by name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DeclaredList {
    pub permit: Permit<may::ReadRoles>,
    pub search: Option<Search>,
}

/// With whether it is inherited.
pub type Declared = (Arc<DeclaredPermission>, bool);

impl DeclaredList {
    /// Works out each list in turn, and keeps only what `reduce` makes of it.
    async fn each<T>(
        reader: &mut Reader,
        lists: Vec<&Self>,
        reduce: impl Fn(usize, &Heritage, Vec<&Arc<DeclaredPermission>>) -> Result<T>,
    ) -> Result<Vec<Result<T>>> {
        let heritages = reader.gather(|facts, _| {
            each(
                lists
                    .iter()
                    .map(|list| facts.heritage(list.permit.tenant())),
            )
        });
        let (heritages, mut pacer) = (heritages.await?, Pacer::start());
        let mut answers = Vec::new();
        for (index, (list, heritage)) in lists.into_iter().zip(&heritages).enumerate() {
            work::exert(heritage.size() * if list.search.is_some() { 16 } else { 1 }).await;
            let mut permissions = heritage.permissions();
            if let Some(search) = &list.search {
                permissions.retain(|permission| search.matches(permission.name.as_str()));
            }
            answers.push(Ok(reduce(index, heritage, permissions)?));
            pacer.breathe().await;
        }
        Ok(answers)
    }
}

impl Query for PageOf<DeclaredList> {
    type Answer = Page<Declared>;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Self::Answer>>> {
        let lists = keys.iter().map(|key| &key.0).collect();
        let paging = DeclaredList::each(reader, lists, |index, heritage, permissions| {
            let PageOf(list, window) = &keys[index];
            let (page, own) = (
                window.slice(&permissions),
                heritage.of(list.permit.tenant_id()),
            );
            work::spend_on_loaded(page.items.len() * size_of::<Declared>())?;
            let item = |permission: &Arc<DeclaredPermission>| {
                let is_own = own.is_some_and(|own| own.declaration.has(permission.name.as_str()));
                (permission.clone(), !is_own)
            };
            Ok(Page {
                items: page.items.into_iter().map(item).collect(),
                has_previous: page.has_previous,
                has_next: page.has_next,
            })
        });
        paging.await
    }
}

impl Query for CountOf<DeclaredList> {
    type Answer = u64;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<u64>>> {
        let lists = keys.iter().map(|key| &key.0).collect();
        DeclaredList::each(reader, lists, |_, _, all| Ok(all.len() as u64)).await
    }
}
