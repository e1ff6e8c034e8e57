//! Follows the audit log for one subscriber.
//!
//! The log itself is the queue: a subscriber holds only its place in it, so a slow one
//! holds nobody up and loses nothing. One that has caught up sleeps until its bell rings.

mod bells;
mod vigil;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

pub(super) use self::bells::Bells;
use self::bells::{Listener, Topic};
pub(crate) use self::vigil::Vigil;
use super::Directory;
use super::read::audit_list;
use crate::model::{
    AuditEvent, AuditFilter, Call, Error, EventId, Expiry, Position, Reference, Result, Tenant,
    Window,
};
use crate::policy::Caller;

const EVENTS_IN_FETCH: usize = 100;
/// A subscriber that has stopped reading keeps no more than this, besides one event.
const BYTES_KEPT: usize = 32 * 1024;

pub struct Feed {
    directory: Arc<Directory>,
    call: Call,
    tenant: Arc<Tenant>,
    filter: AuditFilter,
    /// Everything up to here has been fetched.
    place: EventId,
    fetched: VecDeque<Arc<AuditEvent>>,
    /// Fewer after large events, most of which would not be kept.
    next_fetch: usize,
    listener: Listener,
    /// The bell will ring for whatever there is after `place`.
    has_caught_up: bool,
    /// When time alone may first take access away.
    secure_until: Expiry,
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
        let head = reader.snapshot().head();
        let mut feed = Feed {
            directory: self.clone(),
            call: call.clone(),
            tenant,
            filter,
            place: head.last_event,
            fetched: VecDeque::new(),
            next_fetch: EVENTS_IN_FETCH,
            listener: self.listener(head),
            has_caught_up: false,
            secure_until: Expiry::Never,
        };
        feed.listen_as(reader.caller());
        Ok(feed)
    }

    fn time_until(&self, expiry: Expiry) -> Duration {
        let now = self.clock().now();
        let micros_left =
            (expiry.instant()).map_or(i64::MAX, |end| end.micros().saturating_sub(now.micros()));
        Duration::from_micros(u64::try_from(micros_left).unwrap_or(0))
    }
}

impl Feed {
    pub fn tenant(&self) -> &Tenant {
        &self.tenant
    }

    pub fn rewind(&mut self, after: &Position) {
        self.place = EventId::from_uuid(after.id).min(self.place);
        self.has_caught_up = false;
    }

    /// Waits for the next event. The caller is authenticated and authorized anew for each.
    pub async fn next(&mut self) -> Result<Arc<AuditEvent>> {
        loop {
            self.ready().await?;
            let caller = self.directory.authenticate(&self.call).await?;
            let list = audit_list(&caller, &self.tenant, self.filter.clone())?;
            let may_see = |event: &Arc<AuditEvent>| {
                list.permit.holds_below() || event.tenant() == Some(self.tenant.id)
            };
            if let Some(event) = self.fetched.pop_front().filter(may_see) {
                return Ok(event);
            }
        }
    }

    /// Waits until there is an event for `next` to authorize.
    pub(crate) async fn ready(&mut self) -> Result<()> {
        while self.fetched.is_empty() {
            if self.has_caught_up {
                self.fetched.shrink_to_fit();
                self.wait().await;
            }
            // Boxed, so that a subscriber that only waits does not carry this large future.
            Box::pin(self.fetch()).await?;
        }
        Ok(())
    }

    async fn wait(&mut self) {
        let left = self.directory.time_until(self.secure_until);
        if let Some(quiet_until) = self.listener.wait(left).await {
            // Retention may have deleted the events in between, none of which was for us.
            self.place = self.place.max(quiet_until);
        }
        self.has_caught_up = false;
    }

    /// Listens for the events to send, and for all that could cost `caller` its access: its keys,
    /// groups and roles are at home, and a tenant on either path may be suspended or deleted.
    fn listen_as(&mut self, caller: &Caller) -> bool {
        let wanted = match self.filter.include_descendants && caller.reaches_under(&self.tenant) {
            true => Topic::Within(self.tenant.id),
            false => Topic::In(self.tenant.id),
        };
        let default = caller.default_tenant();
        let mut topics: Vec<_> = (self.tenant.path().chain(default.path()))
            .map(Topic::About)
            .chain(caller.upward_from(default).map(Topic::In))
            .chain([wanted])
            .collect();
        topics.sort_unstable();
        topics.dedup();
        self.listener.listen_for(topics)
    }

    async fn fetch(&mut self) -> Result<()> {
        let mut reader = self.directory.read(&self.call).await?;
        let list = audit_list(reader.caller(), &self.tenant, self.filter.clone())?;
        if reader.snapshot().has_pruned_after(self.place).await? {
            return Err(Error::bad_request(
                "The cursor is older than the retained audit log, so events would be missing. \
                 Subscribe again without `after`.",
            ));
        }
        let window = Window {
            after: Some(Position::of_id(self.place.uuid())),
            ..Window::first(self.next_fetch)
        };
        let mut page = reader.page(list, window).await?;
        let mut bytes = 0;
        let too_many = page.items.iter().skip(1).position(|event| {
            let states = event.before.iter().chain(&event.after);
            bytes += states.map(String::len).sum::<usize>();
            bytes > BYTES_KEPT
        });
        self.next_fetch = too_many.map_or(EVENTS_IN_FETCH.min(2 * self.next_fetch), |n| n + 1);
        if too_many.is_some() {
            page.items.truncate(self.next_fetch);
            page.has_next = true;
        }
        self.place = match page.items.last().filter(|_| page.has_next) {
            Some(last) => last.id,
            None => reader.snapshot().head().last_event,
        };
        let listens_anew = self.listen_as(reader.caller());
        self.has_caught_up = !page.has_next && !listens_anew;
        self.fetched.extend(page.items);
        let identity = &self.call.identity;
        let first_expiry = reader.gather(|facts, caller| facts.first_expiry(identity, caller));
        self.secure_until = first_expiry.await?;
        Ok(())
    }
}
