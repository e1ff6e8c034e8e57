//! Follows the audit log for one subscriber.
//!
//! The log itself is the queue: a subscriber holds only its place in it, so a slow one
//! holds nobody up and loses nothing.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;

use super::read::audit_list;
use super::{Directory, Reader};
use crate::model::{
    AuditEvent, AuditFilter, Call, Error, EventId, Position, Reference, Result, Tenant, Window,
};
use crate::store::Head;

const EVENTS_IN_FETCH: usize = 100;
/// Keeps a burst of writes in other tenants from costing each subscriber a query apiece.
const REST_AFTER_NOTHING: Duration = Duration::from_millis(25);

pub struct Feed {
    directory: Arc<Directory>,
    call: Call,
    tenant: Arc<Tenant>,
    filter: AuditFilter,
    /// Everything up to here has been fetched.
    place: EventId,
    fetched: VecDeque<Arc<AuditEvent>>,
    heads: watch::Receiver<Head>,
}

impl Directory {
    /// Starts at the present. `Feed::rewind` goes back.
    pub async fn feed(
        self: &Arc<Self>,
        call: &Call,
        tenant: Option<&Reference>,
        include_descendants: bool,
    ) -> Result<Feed> {
        let mut reader = self.read(call).await?;
        let tenant = reader.tenant_at(tenant, "tenantId").await?;
        let filter = AuditFilter {
            include_descendants,
            ..AuditFilter::default()
        };
        audit_list(reader.caller(), &tenant, filter.clone())?;
        Ok(Feed {
            directory: self.clone(),
            call: call.clone(),
            tenant,
            filter,
            place: reader.snapshot().head().last_event,
            fetched: VecDeque::new(),
            heads: self.freshness.heads(),
        })
    }
}

impl Feed {
    pub fn tenant(&self) -> &Tenant {
        &self.tenant
    }

    pub fn rewind(&mut self, after: &Position) {
        self.place = EventId::from_uuid(after.id).min(self.place);
    }

    /// Waits for the next event. The caller is authenticated and authorized anew for each.
    pub async fn next(&mut self) -> Result<Arc<AuditEvent>> {
        loop {
            if let Some(event) = self.fetched.pop_front() {
                let caller = self.directory.authenticate(&self.call).await?;
                let list = audit_list(&caller, &self.tenant, self.filter.clone())?;
                if list.permit.holds_below() || event.tenant() == Some(self.tenant.id) {
                    return Ok(event);
                }
                continue;
            }
            self.heads.mark_unchanged();
            let reader = self.directory.read(&self.call).await?;
            self.fetch(reader).await?;
            if self.fetched.is_empty() {
                tokio::time::sleep(REST_AFTER_NOTHING).await;
                self.heads.changed().await.map_err(Error::unavailable)?;
            }
        }
    }

    async fn fetch(&mut self, mut reader: Reader) -> Result<()> {
        let list = audit_list(reader.caller(), &self.tenant, self.filter.clone())?;
        if reader.snapshot().has_pruned_after(self.place).await? {
            return Err(Error::bad_request(
                "The cursor is older than the retained audit log, so events would be missing. \
                 Subscribe again without `after`.",
            ));
        }
        let window = Window {
            after: Some(Position::of_id(self.place.uuid())),
            ..Window::first(EVENTS_IN_FETCH)
        };
        let page = reader.page(list, window).await?;
        self.place = match page.items.last().filter(|_| page.has_next) {
            Some(last) => last.id,
            None => reader.snapshot().head().last_event,
        };
        self.fetched.extend(page.items);
        Ok(())
    }
}
