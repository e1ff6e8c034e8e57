//! CORS and compression.

use serde_json::json;

use super::rig::{EVALUATION, question, serve};
use crate::support::{Client, Database, Reply, TestApp};

const ALLOWED: &str = "access-control-allow-origin";
const ORIGIN: &str = "https://app.example.com";

async fn preflight(url: &str, path: &str, origin: &str) -> Reply {
    let request = Client::anonymous(url).http("OPTIONS", path);
    let request = (request.header("Origin", origin))
        .header("Access-Control-Request-Method", "POST")
        .header("Access-Control-Request-Headers", "authorization");
    Reply::of(request).await
}

#[tokio::test]
async fn only_named_origins_may_call_and_they_can_read_refusals() {
    let database = Database::new().await;
    let origins = "https://App.example.com:443/,http://localhost:3000";
    let server = serve(&database, &["--cors-origin", origins]);
    let url = &server.root.url;

    let named = preflight(url, "/graphql", ORIGIN).await;
    let other = preflight(url, "/graphql", "https://other.example.com").await;
    let anonymous = Client::anonymous(url).http("GET", "/graphql");
    let refusal = Reply::of(anonymous.header("Origin", ORIGIN)).await;

    assert_eq!(named.headers[ALLOWED], ORIGIN);
    assert_eq!(
        named.headers["access-control-allow-headers"],
        "authorization"
    );
    assert!(
        !named
            .headers
            .contains_key("access-control-allow-credentials")
    );
    assert!(!other.headers.contains_key(ALLOWED));
    assert_eq!(refusal.status, 401);
    assert_eq!(refusal.headers[ALLOWED], ORIGIN);
}

#[tokio::test]
async fn no_origin_is_allowed_by_default() {
    let app = TestApp::start().await;

    assert!(
        !preflight(&app.url, "/graphql", ORIGIN)
            .await
            .headers
            .contains_key(ALLOWED)
    );
}

#[tokio::test]
async fn a_preflight_is_never_a_yes_from_forward_auth() {
    let app = TestApp::start_with(|_, settings| settings.cors_origins = vec!["*".parse().unwrap()]);
    let app = app.await;

    let forwarded = preflight(&app.url, "/forward-auth/-/invoice:read", ORIGIN).await;

    assert_eq!(forwarded.status, 401);
    assert_eq!(
        preflight(&app.url, "/graphql", ORIGIN).await.headers[ALLOWED],
        "*"
    );
}

#[tokio::test]
async fn only_large_replies_are_compressed_and_only_if_asked() {
    let app = TestApp::start().await;
    let large = json!({"query": "{ __schema { types { name description } } }"});
    let send = async |path, body, encoding| {
        let request = app.root.http("POST", path).json(body);
        let response = request
            .header("Accept-Encoding", encoding)
            .send()
            .await
            .unwrap();
        let is_gzip = response
            .headers()
            .get("content-encoding")
            .is_some_and(|e| e == "gzip");
        (is_gzip, response.bytes().await.unwrap())
    };

    let (is_gzip, packed) = send("/graphql", &large, "br, gzip").await;
    let (is_also_gzip, plain) = send("/graphql", &large, "gzip;q=0").await;

    assert!(is_gzip && !is_also_gzip);
    assert!(packed.starts_with(&[0x1f, 0x8b]) && packed.len() < plain.len() / 2);
    // A gzip stream ends in the length of what it holds.
    assert!(packed.ends_with(&(plain.len() as u32).to_le_bytes()));
    let small = json!({"query": "{ __typename }"});
    assert!(!send("/graphql", &small, "gzip").await.0);
    let batch = json!({"evaluations": vec![question("nobody"); 200]});
    let batch_path = format!("{EVALUATION}s");
    let (is_gzip, decisions) = send(&batch_path, &batch, "gzip").await;
    assert!(!is_gzip && decisions.len() > 2_000);
}
