//! The subscription root.

use std::sync::Arc;

use async_graphql::{Context, ID, Subscription};
use futures_util::Stream;

use super::connection::AuditEventEdge;
use super::fault::{FieldResult, bad_argument};
use super::scalars::reference;
use super::session::Session;
use super::types::{AUDIT_LIST, AUDIT_ORDER};
use crate::directory::Feed;
use crate::model::{AuditEvent, ListName, Positioned, Result};
use crate::work;

pub struct SubscriptionRoot;

/// What the reply to one event is expected to take.
pub(super) struct EventBytes(pub usize);

/// The memory for an event is taken only when there is one, and the event authorized after that.
async fn next(feed: &mut Feed, bytes: usize) -> Result<Arc<AuditEvent>> {
    work::uncounted(feed.ready()).await?;
    Box::pin(work::spend_in_turn(bytes)).await?;
    Box::pin(work::uncounted(feed.next())).await
}

/// Following changes, over `graphql-transport-ws`.
#[Subscription(name = "Subscription")]
impl SubscriptionRoot {
    /// Changes in commit order, from any replica or the command line. Needs `rolegate:audit:read`,
    /// which is checked again for each event; the subscription ends with an error once it fails.
    async fn audit_events(
        &self,
        ctx: &Context<'_>,
        #[graphql(desc = "Left out, the call's default tenant.")] tenant_id: Option<ID>,
        #[graphql(default, desc = "Also the events of the tenants below.")]
        include_descendants: bool,
        #[graphql(desc = "Resume after this cursor, from here or from `Tenant.auditEvents`.")]
        after: Option<String>,
    ) -> FieldResult<impl Stream<Item = FieldResult<AuditEventEdge>> + use<>> {
        let (session, tenant) = (Session::of(ctx), tenant_id.map(reference));
        let bytes = ctx.data_opt().map_or(0, |EventBytes(bytes)| *bytes);
        // Boxed, as is the feed: the library keeps room for several copies while it waits.
        let opening = (session.directory).feed(&session.call, tenant.as_ref(), include_descendants);
        let mut feed = Box::new(Box::pin(opening).await?);
        let list = ListName::new(AUDIT_LIST, *feed.tenant().id.uuid(), AUDIT_ORDER);
        if let Some(cursor) = after {
            feed.rewind(&list.position(&cursor).map_err(bad_argument("after"))?);
        }
        Ok(futures_util::stream::unfold(
            Some((feed, list)),
            move |state| async move {
                let (mut feed, list) = state?;
                Some(match next(&mut feed, bytes).await {
                    Ok(event) => {
                        let cursor = list.cursor(&event.position(AUDIT_ORDER));
                        let node = event.into();
                        (Ok(AuditEventEdge { cursor, node }), Some((feed, list)))
                    }
                    Err(error) => (Err(error.into()), None),
                })
            },
        ))
    }
}
