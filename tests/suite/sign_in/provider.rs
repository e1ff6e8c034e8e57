//! A small OpenID provider on loopback, whose keys and health a test controls.

use std::sync::{Arc, Mutex};

use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use axum::http::StatusCode;
use axum::{Json, Router, routing};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey};
use rolegate::authn::Oidc;
use serde_json::{Value, json};

use crate::support::TestApp;

pub const AUDIENCE: &str = "https://gateway.example";

pub struct Key {
    id: String,
    private: EncodingKey,
}

impl Key {
    pub fn new(id: &str) -> Self {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        Self {
            id: id.to_owned(),
            private: EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref()),
        }
    }

    pub fn jwk(&self) -> Value {
        let mut jwk = json!(Jwk::from_encoding_key(&self.private, Algorithm::ES256).unwrap());
        jwk["kid"] = json!(self.id);
        jwk
    }

    pub fn sign(&self, claims: &Value) -> String {
        self.sign_with(json!({}), claims)
    }

    /// `changes` are laid over the header. Null removes a member.
    pub fn sign_with(&self, changes: Value, claims: &Value) -> String {
        let header = changed(
            json!({"alg": "ES256", "typ": "JWT", "kid": self.id}),
            changes,
        );
        let message = format!("{}.{}", encode_part(&header), encode_part(claims));
        let signature =
            jsonwebtoken::crypto::sign(message.as_bytes(), &self.private, Algorithm::ES256);
        format!("{message}.{}", signature.unwrap())
    }
}

pub fn encode_part(part: &Value) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(part.to_string())
}

#[derive(Default)]
struct State {
    /// `None` while the provider is down.
    keys: Option<Vec<Value>>,
    fetches: usize,
}

pub struct Provider {
    pub issuer: String,
    state: Arc<Mutex<State>>,
}

impl Provider {
    pub async fn start(key: &Key) -> Self {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let issuer = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let discovery = Json(json!({"issuer": issuer, "jwks_uri": format!("{issuer}/keys")}));
        let shared = state.clone();
        let keys = move || {
            let mut state = shared.lock().unwrap();
            state.fetches += 1;
            let keys = state.keys.as_ref().map(|keys| Json(json!({"keys": keys})));
            std::future::ready(keys.ok_or(StatusCode::SERVICE_UNAVAILABLE))
        };
        let router = Router::new()
            .route("/.well-known/openid-configuration", routing::get(discovery))
            .route("/keys", routing::get(keys));
        tokio::spawn(async { axum::serve(listener, router).await });
        let provider = Self { issuer, state };
        provider.publish(vec![key.jwk()]);
        provider
    }

    pub async fn app(&self) -> TestApp {
        let (issuer, audience) = (self.issuer.clone(), AUDIENCE.to_owned());
        TestApp::start_with(|_, settings| settings.authn.oidc = Some(Oidc { issuer, audience }))
            .await
    }

    pub fn publish(&self, keys: Vec<Value>) {
        self.state.lock().unwrap().keys = Some(keys);
    }

    pub fn go_down(&self) {
        self.state.lock().unwrap().keys = None;
    }

    pub fn fetches(&self) -> usize {
        self.state.lock().unwrap().fetches
    }

    /// Claims about Ada that last a day, with `changes` laid over them. Null removes a claim.
    pub fn claims(&self, changes: Value) -> Value {
        let claims =
            json!({"iss": self.issuer, "aud": AUDIENCE, "sub": "ada", "exp": now() + 86_400});
        changed(claims, changes)
    }
}

fn changed(mut object: Value, changes: Value) -> Value {
    let members = object.as_object_mut().unwrap();
    members.extend(changes.as_object().unwrap().clone());
    members.retain(|_, value| !value.is_null());
    object
}

pub fn now() -> u64 {
    jsonwebtoken::get_current_timestamp()
}
