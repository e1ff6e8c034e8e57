//! The keys that sign our own tokens. They belong to the instance, not to a tenant.

use diesel::{ExpressionMethods, QueryDsl};

use super::schema::signing_keys;
use super::transaction::{Snapshot, Transaction};
use crate::model::{Result, Timestamp};

/// It has no `Debug`, so that it cannot slip into a log.
pub struct SigningKey {
    pub id: String,
    /// A P-256 key, in PKCS #8.
    pub private_key: Vec<u8>,
    pub created: Timestamp,
}

impl Snapshot {
    /// Oldest first.
    pub async fn signing_keys(&mut self) -> Result<Vec<SigningKey>> {
        let query = signing_keys::table.order(signing_keys::created_at).select((
            signing_keys::id,
            signing_keys::private_key,
            signing_keys::created_at,
        ));
        let rows: Vec<(String, Vec<u8>, i64)> = self.connection.load(query).await?;
        let keys = rows.into_iter().map(|(id, private_key, at)| SigningKey {
            id,
            private_key,
            created: Timestamp::from_micros(at),
        });
        Ok(keys.collect())
    }
}

impl Transaction {
    pub async fn insert_signing_key(&mut self, key: &SigningKey) -> Result<()> {
        let insert = diesel::insert_into(signing_keys::table).values((
            signing_keys::id.eq(key.id.clone()),
            signing_keys::private_key.eq(key.private_key.clone()),
            signing_keys::created_at.eq(key.created.micros()),
        ));
        self.touching([]).execute(insert).await.map(drop)
    }

    pub async fn delete_signing_key(&mut self, id: &str) -> Result<()> {
        let target = signing_keys::table.filter(signing_keys::id.eq(id.to_owned()));
        let deleting = self.touching([]).execute(diesel::delete(target));
        deleting.await.map(drop)
    }
}
