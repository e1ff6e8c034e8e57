//! Pages and counts of the lists that are kept in the database.

use std::sync::Arc;

use super::{Query, Reader};
use crate::model::{ActorFilter, Error, Page, Result, RoleId, Window};
use crate::policy::{Permit, may};
use crate::store::{HolderList, Holding, List};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PageOf<L>(pub L, pub Window);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CountOf<L>(pub L);

impl<L: List> Query for PageOf<L> {
    type Answer = Page<Arc<L::Item>>;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Self::Answer>>> {
        let requests: Vec<_> = keys
            .iter()
            .map(|key| (key.0.clone(), key.1.clone()))
            .collect();
        let now = reader.view.now;
        let pages = reader.snapshot().pages(&requests, now).await?;
        Ok(pages.into_iter().map(Ok).collect())
    }
}

impl<L: List> Query for CountOf<L> {
    type Answer = u64;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<u64>>> {
        let lists: Vec<_> = keys.iter().map(|key| key.0.clone()).collect();
        let now = reader.view.now;
        let counts = reader.snapshot().counts(&lists, now).await?;
        Ok(counts.into_iter().map(Ok).collect())
    }
}

impl Reader {
    pub(in crate::directory) async fn page<L: List>(
        &mut self,
        list: L,
        window: Window,
    ) -> Result<Page<Arc<L::Item>>> {
        let now = self.view.now;
        let page = self.snapshot().pages(&[(list, window)], now).await?.pop();
        page.ok_or_else(|| Error::internal("a list had no page"))
    }
}

/// Works out the list of a role's holders. An archived role has none.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct HoldersOf {
    pub permit: Permit<may::ReadGrants>,
    pub role: RoleId,
    /// Also those who hold it through groups and including roles.
    pub effective: bool,
    pub filter: ActorFilter,
}

impl Query for HoldersOf {
    type Answer = HolderList;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<HolderList>>> {
        let roles = keys.iter().map(|key| key.role).collect();
        let passing_on = reader.snapshot().roles_passing_on(roles).await?;
        // Each list has its roles, and so has each statement about it, more than once.
        let lengths = keys.iter().filter_map(|key| passing_on.get(&key.role));
        crate::work::spend_on_loaded(lengths.map(|roles| 4 * size_of_val(&**roles)).sum())?;
        let list = |key: &Self| {
            let roles = passing_on.get(&key.role).into_iter().flatten().copied();
            let roles = roles
                .filter(|role| key.effective || *role == key.role)
                .collect();
            HolderList {
                permit: key.permit.clone(),
                holding: Holding::new(vec![key.permit.tenant_id()], roles, key.effective),
                filter: key.filter.clone(),
            }
        };
        let mut lists: Vec<_> = keys.iter().map(list).collect();
        let holdings = lists.iter_mut().map(|list| &mut list.holding).collect();
        reader.snapshot().plan_holdings(holdings).await?;
        Ok(lists.into_iter().map(Ok).collect())
    }
}
