//! The replies that are kept for `Idempotency-Key`. They are no facts, and have no events.

use diesel::sql_types::{BigInt, Binary, Nullable, Text};
use uuid::Uuid;

use super::sql::sql;
use super::transaction::{Snapshot, Transaction};
use crate::model::{Result, Timestamp, limits};

/// Each new row makes room for itself and more, so no task need prune the table.
const PRUNED_AT_ONCE: usize = 16;

/// One request's bid for a key.
pub(crate) struct Claim {
    pub id: Vec<u8>,
    pub owner: Uuid,
    pub request_hash: Vec<u8>,
    pub rights: i64,
    pub at: Timestamp,
}

#[derive(diesel::Queryable)]
pub(crate) struct KeptReply {
    pub request_hash: Vec<u8>,
    pub rights: i64,
    /// `None` while its request runs, and empty if it could not be kept.
    pub reply: Option<String>,
    pub created_at: Timestamp,
}

impl Claim {
    fn cutoff(&self) -> Timestamp {
        self.at.minus(limits::KEPT_REPLY_TIME)
    }
}

impl Snapshot {
    pub(crate) async fn kept_reply(&mut self, claim: &Claim) -> Result<Option<KeptReply>> {
        let query = sql!("SELECT request_hash, rights, reply, created_at FROM kept_replies
            WHERE id = " {claim.id.clone()} " AND created_at > " {claim.cutoff()});
        let query = query.returning::<(Binary, BigInt, Nullable<Text>, BigInt)>();
        Ok(self.connection.load(query).await?.pop())
    }
}

impl Transaction {
    /// Returns whether the key is this request's. It waits for a rival that has yet to commit.
    pub(crate) async fn claim_key(&mut self, claim: &Claim) -> Result<bool> {
        let upsert = sql!("INSERT INTO kept_replies (id, owner, request_hash, rights, created_at)
            VALUES (" {claim.id.clone()} ", " {claim.owner} ", " {claim.request_hash.clone()} ", "
                {claim.rights} ", " {claim.at} ")
            ON CONFLICT (id) DO UPDATE SET owner = excluded.owner, rights = excluded.rights,
                request_hash = excluded.request_hash, created_at = excluded.created_at, reply = NULL
            WHERE kept_replies.owner = excluded.owner
                OR kept_replies.created_at <= " {claim.cutoff()});
        Ok(self.snapshot.connection.execute(upsert).await? == 1)
    }

    /// Without a reply, it only notes that none will come, and only if the request has the key.
    /// Returns `false` if a reply was given and another request has the key.
    pub(crate) async fn keep_reply(mut self, claim: &Claim, reply: Option<String>) -> Result<bool> {
        if reply.is_some() && !self.claim_key(claim).await? {
            return Ok(false);
        }
        let connection = &mut self.snapshot.connection;
        let update = sql!("UPDATE kept_replies SET reply = " {reply.unwrap_or_default()}
            " WHERE id = " {claim.id.clone()} " AND owner = " {claim.owner});
        connection.execute(update).await?;
        let unlocked = super::sql::Part::Dialect {
            postgres: " FOR UPDATE SKIP LOCKED",
            sqlite: "",
        };
        let prune = sql!("DELETE FROM kept_replies WHERE id IN (SELECT id FROM kept_replies
            WHERE created_at <= " {claim.cutoff()} " ORDER BY created_at
            LIMIT " {PRUNED_AT_ONCE} {unlocked} ")");
        connection.execute(prune).await?;
        connection.commit().await.map(|()| true)
    }
}
