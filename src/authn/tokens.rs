//! From a JWT to an `Identity`, with a memory of the signatures that have been checked.

use std::sync::Arc;

use jsonwebtoken::Header;
use quick_cache::sync::Cache;
use serde::Deserialize;

use super::issuer::{AUDIENCE, Issuer};
use super::jwt::{self, LEEWAY, PublicKey, refused};
use super::provider::Provider;
use crate::model::{Clock, ExternalId, Identity, Reference, Result, SecretHash};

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

    /// The identity carries the token's expiry, which the directory enforces. Only the
    /// provider's tokens have scopes.
    pub async fn identity(&self, token: &str) -> Result<(Identity, Arc<str>)> {
        if token.len() > TOKEN_BYTES {
            return Err(refused("it is too long"));
        }
        let hash = SecretHash::of(token);
        if let Some(known) = self.verified.get(&hash)
            && self.is_key_in_force(&known).await?
        {
            return Ok((known.identity, known.scopes));
        }
        // Boxed, so that the common case above does not carry this larger future.
        let verified = Box::pin(self.verify(token)).await?;
        self.verified.insert(hash, verified.clone());
        Ok((verified.identity, verified.scopes))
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

    async fn verify(&self, token: &str) -> Result<Verified> {
        #[derive(Deserialize)]
        struct Claimed {
            iss: String,
        }
        // Unverified, these only choose the key that must then vouch for them.
        let claimed = jsonwebtoken::dangerous::insecure_decode::<Claimed>(token);
        let claimed = claimed.map_err(|_| refused("it is no signed JWT"))?;
        let header = &claimed.header;
        match &self.provider {
            Some(provider) if provider.oidc.issuer == claimed.claims.iss => {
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
    ) -> Result<Verified> {
        let (audience, now) = (&provider.oidc.audience, self.clock.now());
        // Without a `kid`, only a failed signature can tell that the provider has a new key.
        let is_the_one = |key: &PublicKey| header.kid.is_some() || key.has_signed(token);
        let keys = provider.keys(|keys| jwt::find(keys, header).is_some_and(is_the_one));
        let keys = keys.await?;
        let key = jwt::find(&keys, header).ok_or_else(|| refused("its key is unknown"))?;
        let claims = key.verify(token, audience, now)?;
        if claims.iss != provider.oidc.issuer {
            return Err(refused("its issuer is another"));
        }
        let (expires, scopes) = (claims.expires().plus(LEEWAY), claims.scopes().into());
        let subject = ExternalId::parse(claims.sub).map_err(|_| refused("no user has its sub"))?;
        Ok(Verified {
            identity: Identity::Person { subject, expires },
            scopes,
            key_fingerprint: key.fingerprint,
        })
    }

    /// Only we hold these keys, so the signature settles the issuer. `iss` is not compared,
    /// because replicas of one database may each have a public URL of their own.
    async fn verify_own(&self, token: &str, header: &Header) -> Result<Verified> {
        let mut keys = self.issuer.recent_keys().await?;
        if jwt::find(&keys.public, header).is_none() {
            keys = self.issuer.latest_keys().await?;
        }
        let key = jwt::find(&keys.public, header);
        let key = key.ok_or_else(|| refused("its issuer or its key is unknown"))?;
        let claims = key.verify(token, AUDIENCE, self.clock.now())?;
        let expires = claims.expires();
        let credential = claims.credential.and_then(|id| Reference::new(id).id());
        Ok(Verified {
            identity: Identity::Token {
                credential: credential.ok_or_else(|| refused("it names no credential"))?,
                expires,
            },
            scopes: Arc::default(),
            key_fingerprint: key.fingerprint,
        })
    }
}
