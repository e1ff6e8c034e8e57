//! Making, rotating and reading the keys that sign our own tokens.

use std::time::Duration;

use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use serde_json::json;

use super::Directory;
use super::view::Scope;
use crate::model::{Call, Error, Identity, Result, Timestamp};
pub use crate::store::SigningKey;
use crate::store::{Head, NewEvent};

pub const TOKEN_LIFE: Duration = Duration::from_secs(3_600);
/// A replaced key outlives its last token, with room for replicas whose clocks differ.
const OVERLAP: Duration = Duration::from_secs(TOKEN_LIFE.as_secs() + 300);

/// The keys that are in force. The last one signs.
pub struct SigningKeys {
    pub keys: Vec<SigningKey>,
    pub version: KeysVersion,
}

/// The state of the database in which keys were read.
#[derive(Clone, Copy)]
pub struct KeysVersion(Head);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Replace {
    Nothing,
    Gently,
    AtOnce,
}

impl Directory {
    pub async fn signing_keys(&self) -> Result<SigningKeys> {
        let mut snapshot = self.store.snapshot().await?;
        let mut keys = snapshot.signing_keys().await?;
        keys.drain(..count_retired(&keys, self.clock().now()));
        let version = KeysVersion(snapshot.head());
        Ok(SigningKeys { keys, version })
    }

    /// Whether nothing at all has been written since, which one shared read can tell.
    pub async fn is_latest(&self, version: KeysVersion) -> Result<bool> {
        self.freshness.catch_up().await?;
        Ok(self.cache.head() == version.0)
    }

    /// Of several replicas that start at once, exactly one makes the key.
    pub async fn ensure_signing_key(&self) -> Result<()> {
        // Looking first lets a server start beside a long import, which holds the write lock.
        if self.options.read_only || !self.signing_keys().await?.keys.is_empty() {
            return Ok(());
        }
        self.add_signing_key(Replace::Nothing).await.map(drop)
    }

    /// Returns the new key's id. Tokens of the older keys run their course, unless `revoke_old`.
    pub async fn rotate_signing_key(&self, revoke_old: bool) -> Result<String> {
        self.check_is_writable()?;
        let replace = match revoke_old {
            true => Replace::AtOnce,
            false => Replace::Gently,
        };
        self.add_signing_key(replace).await
    }

    async fn add_signing_key(&self, replace: Replace) -> Result<String> {
        let view = self.view(self.store.transaction().await?).await?;
        let scope = Scope::enter(view, &Call::new(Identity::System)).await?;
        let (root, now) = (scope.caller.home.clone(), scope.view.now);
        let (stamp, mut tx) = (scope.caller.stamp(now), scope.view.source);
        let old = tx.snapshot.signing_keys().await?;
        if let (Some(current), Replace::Nothing) = (old.last(), replace) {
            return Ok(current.id.clone());
        }
        // The new key must sort last, even if the previous one came from a clock that is ahead.
        let after_last = old.last().map(|k| k.created.plus(Duration::from_micros(1)));
        let new = generate(after_last.map_or(now, |after| after.max(now)))?;
        let removed = match replace {
            Replace::AtOnce => old.len(),
            _ => count_retired(&old, now),
        };
        for key in &old[..removed] {
            tx.delete_signing_key(&key.id).await?;
        }
        tx.insert_signing_key(&new).await?;

        let ids = |keys: &[SigningKey]| keys.iter().map(|k| k.id.clone()).collect::<Vec<_>>();
        let after = [ids(&old[removed..]), vec![new.id.clone()]].concat();
        let event = NewEvent {
            tenant: &root,
            action: match old.is_empty() {
                true => "signing_key.created",
                false => "signing_key.rotated",
            },
            target_id: new.id.clone(),
            before: (!old.is_empty()).then(|| json!({"keyIds": ids(&old)})),
            after: Some(json!({"keyIds": after})),
            request_id: None,
            stamp,
        };
        tx.record(event).await?;
        tx.commit().await?;
        self.freshness.announce_write();
        Ok(new.id)
    }
}

/// How many of the oldest keys were replaced so long ago that all their tokens have expired.
fn count_retired(keys: &[SigningKey], now: Timestamp) -> usize {
    let successors = keys.iter().skip(1);
    successors
        .take_while(|successor| successor.created.plus(OVERLAP) <= now)
        .count()
}

fn generate(created: Timestamp) -> Result<SigningKey> {
    let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).map_err(Error::internal)?;
    let document = pair.to_pkcs8v1().map_err(Error::internal)?;
    Ok(SigningKey {
        id: format!("key_{}", uuid::Uuid::new_v4().simple()),
        private_key: document.as_ref().to_vec(),
        created,
    })
}
