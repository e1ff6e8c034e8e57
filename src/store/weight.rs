//! Loads rows on the request's budget, and stops at the row that exhausts it.

use diesel::connection::DefaultLoadingMode;
use diesel::{RunQueryDsl, SqliteConnection};
use diesel_async::AsyncPgConnection;
use futures_util::TryStreamExt;

use super::connection::Connection;
use super::pool::Backend;
use crate::model::{
    Actor, AuditEvent, Credential, Description, Grant, Group, Repository, Result, Role,
    ScopedGrant, Skill, StoredResource, Tenant,
};
use crate::work::Budget;

/// A row's place in the lists that it passes through, and what its allocations waste.
const ROW_BYTES: usize = 64;

impl Connection {
    /// For statements whose rows only the stored data bounds. `convert` also says how many bytes
    /// a row has on the heap.
    pub(super) async fn load_weighed<Q, Row, T>(
        &mut self,
        query: Q,
        convert: fn(Row) -> (T, usize),
    ) -> Result<Vec<T>>
    where
        Q: diesel_async::methods::LoadQuery<'static, AsyncPgConnection, Row>
            + diesel::query_dsl::LoadQuery<'static, SqliteConnection, Row>
            + RunQueryDsl<SqliteConnection>
            + Send
            + 'static,
        Row: Send + 'static,
        T: Send + 'static,
    {
        let budget = Budget::current();
        let keep = move |kept: &mut Vec<T>, row| {
            let (item, bytes) = convert(row);
            kept.push(item);
            let bytes = ROW_BYTES + 2 * size_of::<T>() + bytes;
            budget.as_ref().map_or(Ok(()), |budget| budget.load(bytes))
        };
        let loading = self.statement(move |backend| match backend {
            Backend::Postgres(connection) => {
                let rows =
                    diesel_async::methods::LoadQuery::internal_load(query, &mut **connection);
                Box::pin(async move {
                    let (mut rows, mut kept) = (std::pin::pin!(rows.await?), Vec::new());
                    while let Some(row) = rows.try_next().await? {
                        if keep(&mut kept, row).is_err() {
                            // The request is about to be dropped. Only a statement that is
                            // abandoned is stopped: one that ended would be read to its end.
                            std::future::pending::<()>().await;
                        }
                    }
                    Ok(Ok(kept))
                })
            }
            // Through the async wrapper, each SQLite value would first be copied on its own.
            Backend::Sqlite(connection) => connection.spawn_blocking(move |connection| {
                let mut kept = Vec::new();
                for row in query.load_iter::<Row, DefaultLoadingMode>(connection)? {
                    if let Err(refusal) = keep(&mut kept, row?) {
                        return Ok(Err(refusal));
                    }
                }
                Ok(Ok(kept))
            }),
        });
        loading.await?
    }
}

/// What an entity holds on the heap.
pub(crate) trait Weigh {
    fn bytes(&self) -> usize;
}

macro_rules! weigh {
    ($($entity:ty: |$it:pat_param| $bytes:expr;)+) => {$(
        impl Weigh for $entity {
            fn bytes(&self) -> usize {
                let $it = self;
                $bytes
            }
        }
    )+};
}

/// Sums a name and some optional texts.
macro_rules! texts {
    ($name:expr $(, $optional:expr)*) => {
        TEXT_BYTES + $name.as_str().len()
            $(+ $optional.as_ref().map_or(0, |text| TEXT_BYTES + text.as_str().len()))*
    };
}

pub(super) const TEXT_BYTES: usize = 24;

weigh! {
    Tenant: |it| texts!(it.name, it.external_id) + size_of_val(&*it.ancestors);
    Role: |it| texts!(it.name, it.external_id, it.description, it.community_id);
    Group: |it| texts!(it.name, it.external_id, it.description);
    Repository: |it| texts!(it.name, it.external_id);
    Skill: |it| texts!(it.name, it.external_id);
    Actor: |it| it.attributes.as_str().len() + it.profile.as_str().len()
        + texts!(it.name, it.external_id, it.subject, it.email, it.given_name, it.family_name);
    AuditEvent: |it| texts!(it.target_id, it.before, it.after, it.request_id);
    Credential: |it| it.description.as_ref().map(Description::as_str).map_or(0, str::len);
    Grant: |_| 0;
    ScopedGrant: |_| 0;
    StoredResource: |it| texts!(it.key, it.name);
}
