//! The OpenID provider's rules and keys. The keys are fetched when first needed, so that a provider which is
//! down holds up neither the start nor any other kind of credential.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use url::Url;

use super::jwt::{Claims, PublicKey};
use super::refusal::Refusal;
use super::{Oidc, ProviderSettings};
use crate::model::{Clock, Error, ExternalId, Result, Timestamp, is_loopback};

/// After this the keys are fetched again, so that a withdrawn one stops working.
const KEYS_LIFE: Duration = Duration::from_secs(600);
/// While the provider does not answer, its last keys serve until they are this old.
const KEYS_LIFE_IN_OUTAGE: Duration = Duration::from_secs(3_600);
/// The pause after a fetch that failed, or that an unknown key id caused.
const PAUSE: Duration = Duration::from_secs(5);
const FETCH_TIME: Duration = Duration::from_secs(5);
/// Its tokens may leave the scheme out.
const GOOGLE: (&str, &str) = ("https://accounts.google.com", "accounts.google.com");
const DOCUMENT_BYTES: usize = 1024 * 1024;

pub struct Provider {
    oidc: Oidc,
    settings: ProviderSettings,
    clock: Clock,
    http: reqwest::Client,
    state: Mutex<State>,
    fetching: Arc<tokio::sync::Mutex<()>>,
}

#[derive(Clone, Default)]
struct State {
    keys: Arc<[PublicKey]>,
    fetched: Option<Timestamp>,
    paused_until: Option<Timestamp>,
    failing: bool,
    attempts: u64,
}

impl State {
    fn is_younger(&self, than: Duration, now: Timestamp) -> bool {
        self.fetched.is_some_and(|at| now < at.plus(than))
    }
}

impl Provider {
    pub fn new(oidc: Oidc, settings: ProviderSettings, clock: Clock) -> Result<Self> {
        let issuer = Url::parse(&oidc.issuer).map_err(Error::internal)?;
        let mut http = reqwest::Client::builder()
            .timeout(FETCH_TIME)
            .user_agent(concat!("rolegate/", env!("CARGO_PKG_VERSION")))
            .redirect(reqwest::redirect::Policy::none())
            .pool_max_idle_per_host(0)
            .https_only(issuer.scheme() == "https");
        if is_loopback(&issuer) {
            http = http.no_proxy();
        } else if issuer.scheme() != "https" {
            tracing::warn!("--oidc-issuer is not https, so its keys can be forged on the way");
        }
        Ok(Self {
            http: http.build().map_err(|e| Error::internal(describe(&e)))?,
            oidc,
            settings,
            clock,
            state: Mutex::default(),
            fetching: Arc::default(),
        })
    }

    pub fn is_called(&self, issuer: &str) -> bool {
        issuer == self.oidc.issuer || (self.oidc.issuer.as_str(), issuer) == GOOGLE
    }

    /// Only a list of parties can stand in for it.
    pub fn audience(&self) -> Option<&str> {
        let is_waived =
            self.oidc.audience.is_empty() && !self.settings.authorized_parties.is_empty();
        (!is_waived).then_some(&self.oidc.audience)
    }

    /// Whom verified claims are about, if they were issued for us.
    pub fn subject(&self, claims: &Claims) -> Result<ExternalId, Refusal> {
        if !self.is_called(&claims.iss) {
            return Err(Refusal::Because("its issuer is another"));
        }
        let allowed = &self.settings.authorized_parties;
        let parties: Vec<_> = ["azp", "client_id"]
            .iter()
            .filter_map(|it| claims.others.get(*it))
            .collect();
        let are_allowed = !parties.is_empty()
            && parties
                .iter()
                .all(|party| allowed.iter().any(|it| *party == it));
        if !allowed.is_empty() && !are_allowed {
            return Err(Refusal::Because(
                "its azp or client_id is no authorized party",
            ));
        }
        let claim = self.settings.subject_claim.as_deref().unwrap_or("sub");
        let subject = claims.others.get(claim).and_then(|it| it.as_str());
        let subject = subject.and_then(|it| ExternalId::parse(it.to_owned()).ok());
        subject.ok_or(Refusal::Because(
            "its subject claim is missing, or is no text that a user can have",
        ))
    }

    /// The provider's keys, fetched anew if they are old or if `suffice` says that they do not.
    pub async fn keys(
        self: &Arc<Self>,
        suffice: impl Fn(&[PublicKey]) -> bool,
    ) -> Result<Arc<[PublicKey]>> {
        let (state, now) = (self.state.lock().clone(), self.clock.now());
        let (is_fresh, suffices) = (state.is_younger(KEYS_LIFE, now), suffice(&state.keys));
        if is_fresh && suffices {
            return Ok(state.keys);
        }
        if state.paused_until.is_none_or(|end| end <= now) {
            // In a task of its own, which a client cannot cut short by hanging up.
            if state.failing && suffices && state.is_younger(KEYS_LIFE_IN_OUTAGE, now) {
                if let Ok(turn) = self.fetching.clone().try_lock_owned() {
                    tokio::spawn(self.clone().refresh(turn, state.attempts, is_fresh));
                }
            } else {
                let turn = self.fetching.clone().lock_owned().await;
                let refreshing = tokio::spawn(self.clone().refresh(turn, state.attempts, is_fresh));
                refreshing.await.map_err(Error::internal)?;
            }
        }
        let state = self.state.lock().clone();
        // A token whose key may exist but cannot be fetched is no wrong token.
        let may_lack_it = state.failing && !suffice(&state.keys);
        match state.is_younger(KEYS_LIFE_IN_OUTAGE, now) && !may_lack_it {
            true => Ok(state.keys),
            false => Err(Error::unavailable("the OpenID provider's keys are unknown")),
        }
    }

    /// Does nothing if another request has tried since `attempts` was read.
    async fn refresh(
        self: Arc<Self>,
        _turn: tokio::sync::OwnedMutexGuard<()>,
        attempts: u64,
        is_early: bool,
    ) {
        if self.state.lock().attempts != attempts {
            return;
        }
        let outcome = self.fetch().await;
        let (mut state, now) = (self.state.lock(), self.clock.now());
        state.attempts += 1;
        state.failing = outcome.is_err();
        state.paused_until = (is_early || state.failing).then(|| now.plus(PAUSE));
        match outcome {
            Ok(keys) => (state.keys, state.fetched) = (keys, Some(now)),
            Err(cause) => tracing::warn!(cause, "cannot fetch the OpenID provider's keys"),
        }
    }

    async fn fetch(&self) -> Result<Arc<[PublicKey]>, String> {
        #[derive(Deserialize)]
        struct Discovery {
            issuer: String,
            jwks_uri: String,
        }
        #[derive(Deserialize)]
        struct KeySet {
            keys: Vec<serde_json::Value>,
        }
        let base = self.oidc.issuer.trim_end_matches('/');
        let url = format!("{base}/.well-known/openid-configuration");
        let Discovery { issuer, jwks_uri } = self.get(&url).await?;
        if issuer != self.oidc.issuer {
            return Err(format!("it calls itself {issuer}, unlike --oidc-issuer"));
        }
        let KeySet { keys } = self.get(&jwks_uri).await?;
        let usable = |jwk: &serde_json::Value| {
            let key = PublicKey::from_jwk(jwk);
            if key.is_none() && jwk["use"] != "enc" {
                let (kid, alg) = (jwk["kid"].as_str(), jwk["alg"].as_str());
                tracing::warn!(
                    kid,
                    alg,
                    "a key of the OpenID provider is of no supported kind"
                );
            }
            key
        };
        Ok(keys.iter().filter_map(usable).collect())
    }

    async fn get<T: DeserializeOwned>(&self, url: &str) -> Result<T, String> {
        let mut response = self.http.get(url).send().await.map_err(|e| describe(&e))?;
        if !response.status().is_success() {
            return Err(format!("{url} answered {}", response.status()));
        }
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|e| describe(&e))? {
            body.extend_from_slice(&chunk);
            if body.len() > DOCUMENT_BYTES {
                return Err(format!("{url} is over the limit of 1 MiB"));
            }
        }
        serde_json::from_slice(&body).map_err(|error| format!("{url} is unreadable: {error}"))
    }
}

/// reqwest keeps the useful part, such as a refused connection, in an error's sources.
fn describe(error: &(dyn std::error::Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |error| error.source());
    let causes: Vec<_> = chain.map(ToString::to_string).collect();
    causes.join(": ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_google_has_a_second_spelling() {
        let is_called = |issuer: &str, claimed| {
            let oidc = Oidc {
                issuer: issuer.into(),
                audience: "app".into(),
            };
            Provider::new(oidc, ProviderSettings::default(), Clock::default())
                .unwrap()
                .is_called(claimed)
        };

        assert!(is_called(
            "https://accounts.google.com",
            "accounts.google.com"
        ));
        assert!(!is_called("https://login.example.com", "login.example.com"));
        assert!(!is_called(
            "https://login.example.com",
            "accounts.google.com"
        ));
    }
}
