//! Refuses a change that would take a child of the root, with all below it, over a quota.

use std::sync::Arc;

use super::Change;
use crate::directory::{Directory, HeldBack};
use crate::model::{Quota, Result, Stock, Tenant, UserErrorCode};

/// The default has none, as for the command line.
#[derive(Clone, Default)]
pub(in crate::directory) struct Quotas(Option<(Arc<[Quota]>, Arc<HeldBack>)>);

impl Directory {
    /// Of two for the same stock, the later one holds.
    pub(crate) fn set_quotas(&mut self, quotas: &[Quota]) {
        self.quotas = Quotas(Some((quotas.into(), self.held_back.clone())));
    }
}

impl Change {
    /// Call it before the write that adds `more` and removes `fewer`. Whoever is over a quota can
    /// still make any change that leaves no more than there was.
    pub(super) async fn check_quota(
        &mut self,
        tenant: &Tenant,
        stock: Stock,
        (more, fewer): (usize, usize),
    ) -> Result<()> {
        let Some((quotas, held_back)) = self.quotas.0.clone().filter(|_| more > fewer) else {
            return Ok(());
        };
        let quota = quotas.iter().rfind(|quota| quota.stock == stock);
        let (Some(quota), Some(top)) = (quota, tenant.path().nth(1)) else {
            return Ok(());
        };
        let now = self.view.now;
        let stored = self
            .snapshot()
            .stock((tenant.ancestors[0], top), stock, now);
        if stored.await? + (more - fewer) as u64 <= quota.most {
            return Ok(());
        }
        held_back.count(stock.as_str(), Some(top));
        let message = format!(
            "This would go over the quota {quota}, which a top-level tenant shares with all below it."
        );
        Err(UserErrorCode::Invalid.because(message).into())
    }
}
