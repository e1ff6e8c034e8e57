//! Our own tokens: signing them, and keeping up with the keys that replicas share.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use parking_lot::RwLock;
use serde_json::{Value, json};
use url::Url;

use super::jwt::PublicKey;
use crate::directory::{Directory, KeysVersion, SigningKey, TOKEN_LIFE};
use crate::model::{CredentialId, Error, Result, Timestamp};

/// The same on every replica, whatever its public URL.
pub const AUDIENCE: &str = "rolegate";
/// How long a key that has left the database can go unnoticed.
const KEYS_LIFE: Duration = Duration::from_secs(5);
/// How long a start waits for the write lock to make the first key.
const START_PATIENCE: Duration = Duration::from_secs(5);

pub struct Issuer {
    /// The `iss` of our tokens, below which the OAuth routes lie.
    pub url: String,
    directory: Arc<Directory>,
    keys: RwLock<Arc<Keys>>,
    loads_begun: AtomicU64,
    /// Held during a load. It has the number of the last one that succeeded.
    loading: tokio::sync::Mutex<u64>,
}

pub struct Keys {
    pub public: Vec<PublicKey>,
    pub jwks: Vec<Value>,
    signer: Option<(String, EncodingKey)>,
    version: KeysVersion,
    loaded: Timestamp,
}

impl Issuer {
    pub async fn new(directory: Arc<Directory>, public_url: &Url) -> Result<Self> {
        match tokio::time::timeout(START_PATIENCE, directory.ensure_signing_key()).await {
            Ok(Ok(())) => {}
            Ok(Err(Error::Unavailable(_))) | Err(_) => {
                tracing::warn!("the database is busy; the first token will make the signing key");
            }
            Ok(Err(error)) => return Err(error),
        }
        Ok(Self {
            url: format!("{}/identity", public_url.as_str().trim_end_matches('/')),
            keys: RwLock::new(Arc::new(Keys::load(&directory).await?)),
            loads_begun: AtomicU64::default(),
            loading: tokio::sync::Mutex::default(),
            directory,
        })
    }

    /// The keys as of a few seconds ago.
    pub async fn recent_keys(&self) -> Result<Arc<Keys>> {
        let (keys, now) = (self.keys.read().clone(), self.directory.clock().now());
        match (keys.loaded..keys.loaded.plus(KEYS_LIFE)).contains(&now) {
            true => Ok(keys),
            false => {
                // A database that is down refuses everyone here at once, not one at a time.
                self.directory.ping().await?;
                Box::pin(self.reload()).await
            }
        }
    }

    /// The keys as of now. Unless something has been written this costs one shared read,
    /// so a flood of unknown key ids costs no more than a flood of unknown API keys.
    pub async fn latest_keys(&self) -> Result<Arc<Keys>> {
        let keys = self.recent_keys().await?;
        match self.directory.is_latest(keys.version).await? {
            true => Ok(keys),
            false => self.reload().await,
        }
    }

    /// All who are waiting when a load begins share it.
    async fn reload(&self) -> Result<Arc<Keys>> {
        let begun_before = self.loads_begun.load(Ordering::SeqCst);
        let mut last_done = self.loading.lock().await;
        if *last_done <= begun_before {
            let number = self.loads_begun.fetch_add(1, Ordering::SeqCst) + 1;
            let keys = Arc::new(Keys::load(&self.directory).await?);
            (*self.keys.write(), *last_done) = (keys, number);
        }
        Ok(self.keys.read().clone())
    }

    /// A token that says who its bearer is, and nothing about what they may do.
    pub async fn issue(&self, actor: &str, credential: CredentialId) -> Result<String> {
        let mut keys = self.latest_keys().await?;
        if keys.signer.is_none() {
            self.directory.ensure_signing_key().await?;
            keys = self.latest_keys().await?;
        }
        let missing = || Error::unavailable("a read-only server cannot make the first signing key");
        let (id, key) = keys.signer.as_ref().ok_or_else(missing)?;
        let mut header = Header::new(Algorithm::ES256);
        header.kid = Some(id.clone());
        header.typ = Some("at+jwt".to_owned());
        let now = self.directory.clock().now();
        let seconds = |time: Timestamp| time.micros() / 1_000_000;
        let claims = json!({
            "iss": self.url,
            "aud": AUDIENCE,
            "sub": actor,
            "client_id": actor,
            "rolegate_credential": credential.to_string(),
            "jti": uuid::Uuid::new_v4().to_string(),
            "iat": seconds(now),
            "nbf": seconds(now),
            "exp": seconds(now.plus(TOKEN_LIFE)),
        });
        jsonwebtoken::encode(&header, &claims, key).map_err(Error::internal)
    }
}

impl Keys {
    async fn load(directory: &Directory) -> Result<Self> {
        let loaded = directory.clock().now();
        let stored = directory.signing_keys().await?;
        let jwks: Vec<_> = stored.keys.iter().map(jwk).collect::<Result<_>>()?;
        let signer =
            |key: &SigningKey| (key.id.clone(), EncodingKey::from_ec_der(&key.private_key));
        Ok(Self {
            public: jwks.iter().filter_map(PublicKey::from_jwk).collect(),
            jwks,
            signer: stored.keys.last().map(signer),
            version: stored.version,
            loaded,
        })
    }
}

fn jwk(key: &SigningKey) -> Result<Value> {
    let unusable = || Error::internal(format!("the signing key {} is no P-256 key", key.id));
    let pair = EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &key.private_key);
    let pair = pair.map_err(|_| unusable())?;
    // An uncompressed point is one tag byte and the two coordinates.
    let point = pair.public_key().as_ref().get(1..);
    let (x, y) = (point.and_then(|point| point.split_at_checked(32))).ok_or_else(unusable)?;
    Ok(json!({
        "kty": "EC",
        "crv": "P-256",
        "alg": "ES256",
        "use": "sig",
        "kid": key.id,
        "x": BASE64_URL_SAFE_NO_PAD.encode(x),
        "y": BASE64_URL_SAFE_NO_PAD.encode(y),
    }))
}
