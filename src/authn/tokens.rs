//! From a JWT to an `Identity`, with a memory of the signatures that have been checked.

use std::sync::Arc;

use jsonwebtoken::Header;
use quick_cache::sync::Cache;
use serde::Deserialize;

use super::issuer::{AUDIENCE, Issuer};
use super::jwt::{self, LEEWAY, PublicKey};
use super::provider::Provider;
use super::refusal::Refusal::{self, Because};
use crate::model::{Clock, Identity, Reference, Result, SecretHash};

const TOKEN_BYTES: usize = 16 * 1024;
const REMEMBERED_TOKENS: usize = 50_000;

pub struct Tokens {
    pub issuer: Issuer,
    provider: Option<Arc<Provider>>,
    clock: Clock,
    /// By the hash of the whole token, so that no token is kept.
    verified: Cache<SecretHash, Verified>,
}

#[derive(Clone)]
struct Verified {
    identity: Identity,
    scopes: Arc<str>,
    key_fingerprint: SecretHash,
}

impl Tokens {
    pub fn new(issuer: Issuer, provider: Option<Provider>, clock: Clock) -> Self {
        Self {
            issuer,
            provider: provider.map(Arc::new),
            clock,
            verified: Cache::new(REMEMBERED_TOKENS),
        }
    }

    /// The identity carries the token's expiry, which the directory enforces at each use. Only the
    /// provider's tokens have scopes.
    pub async fn identity(&self, token: &str) -> Result<(Identity, Arc<str>), Refusal> {
        if token.len() > TOKEN_BYTES {
            return Err(Because("it is too long"));
        }
        let hash = SecretHash::of(token);
        let verified = match self.verified.get(&hash) {
            Some(known) if self.is_key_in_force(&known).await? => known,
            _ => {
                // Boxed, so that the common case does not carry this larger future.
                let verified = Box::pin(self.verify(token)).await?;
                self.verified.insert(hash, verified.clone());
                verified
            }
        };
        match verified.identity.expiry().has_passed(self.clock.now()) {
            true => Err(Because("it has expired")),
            false => Ok((verified.identity, verified.scopes)),
        }
    }

    /// What the token said when it was last verified. That proves nothing now.
    pub fn seen(&self, token: &str) -> Option<Identity> {
        let hash = (token.len() <= TOKEN_BYTES).then(|| SecretHash::of(token))?;
        self.verified.get(&hash).map(|known| known.identity)
    }

    async fn is_key_in_force(&self, known: &Verified) -> Result<bool> {
        let among =
            |keys: &[PublicKey]| keys.iter().any(|k| k.fingerprint == known.key_fingerprint);
        Ok(match (&known.identity, &self.provider) {
            (Identity::Person { .. }, Some(provider)) => among(&provider.keys(|_| true).await?),
            _ => among(&self.issuer.recent_keys().await?.public),
        })
    }

    async fn verify(&self, token: &str) -> Result<Verified, Refusal> {
        #[derive(Deserialize)]
        struct Claimed {
            iss: String,
        }
        // Unverified, these only choose the key that must then vouch for them.
        let claimed = jsonwebtoken::dangerous::insecure_decode::<Claimed>(token);
        let claimed = claimed.map_err(|_| Because("it is no signed JWT"))?;
        let header = &claimed.header;
        match &self.provider {
            Some(provider) if provider.is_called(&claimed.claims.iss) => {
                self.verify_person(provider, token, header).await
            }
            _ => self.verify_own(token, header).await,
        }
    }

    async fn verify_person(
        &self,
        provider: &Arc<Provider>,
        token: &str,
        header: &Header,
    ) -> Result<Verified, Refusal> {
        let (audience, now) = (provider.audience(), self.clock.now());
        // Without a `kid`, only a failed signature can tell that the provider has a new key.
        let is_the_one = |key: &PublicKey| header.kid.is_some() || key.has_signed(token);
        let keys = provider.keys(|keys| jwt::find(keys, header).is_some_and(is_the_one));
        let keys = keys.await?;
        let key = jwt::find(&keys, header).ok_or(Because("its key is unknown"))?;
        let claims = key.verify(token, audience, now)?;
        let subject = provider.subject(&claims)?;
        let (expires, scopes) = (claims.expires().plus(LEEWAY), claims.scopes().into());
        Ok(Verified {
            identity: Identity::Person { subject, expires },
            scopes,
            key_fingerprint: key.fingerprint,
        })
    }

    /// Only we hold these keys, so the signature settles the issuer. `iss` is not compared,
    /// because replicas of one database may each have a public URL of their own.
    async fn verify_own(&self, token: &str, header: &Header) -> Result<Verified, Refusal> {
        let mut keys = self.issuer.recent_keys().await?;
        if jwt::find(&keys.public, header).is_none() {
            keys = self.issuer.latest_keys().await?;
        }
        let key = jwt::find(&keys.public, header);
        let key = key.ok_or(Because("its issuer or its key is unknown"))?;
        let claims = key.verify(token, Some(AUDIENCE), self.clock.now())?;
        let expires = claims.expires();
        let credential = claims.credential.and_then(|id| Reference::new(id).id());
        Ok(Verified {
            identity: Identity::Token {
                credential: credential.ok_or(Because("it names no credential"))?,
                expires,
            },
            scopes: Arc::default(),
            key_fingerprint: key.fingerprint,
        })
    }
}
