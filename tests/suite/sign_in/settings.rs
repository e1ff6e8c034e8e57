//! The settings that real providers need, and the ways to learn why a token is refused.

use std::io::Write;
use std::process::Stdio;

use aws_lc_rs::rsa::{KeyPair, KeySize};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde_json::{Value, json};

use super::provider::{AUDIENCE, Key, Provider, encode_part, now};
use crate::support::{Database, Server};

struct World {
    key: Key,
    provider: Provider,
    database: Database,
    flags: Vec<String>,
    server: Server,
}

impl World {
    /// Ada's `subject` is "ada".
    async fn new(flags: &[&str]) -> Self {
        let (key, database) = (Key::new("first"), Database::new().await);
        let provider = Provider::start(&key).await;
        let flags = [&["--oidc-issuer", &provider.issuer], flags].concat();
        let flags: Vec<_> = flags.into_iter().map(str::to_owned).collect();
        let server = Server::start(database.command("serve").args(&flags));
        let ada = json!({"name": "Ada", "subject": "ada"});
        server.root.create("User", ada).await;
        Self {
            key,
            provider,
            database,
            flags,
            server,
        }
    }

    fn token(&self, changes: Value) -> String {
        self.key.sign(&self.provider.claims(changes))
    }

    async fn status(&self, token: &str) -> u16 {
        let client = self.server.root.with_key(token);
        client.query("{ viewer { name } }", json!({})).await.status
    }

    /// The provider shares this test's thread, so the command is waited for on another.
    async fn explain(&self, text: &str) -> (bool, String) {
        let mut command = self.database.command("token");
        command.arg("explain").args(&self.flags);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(text.as_bytes())
            .unwrap();
        let output = tokio::task::spawn_blocking(|| child.wait_with_output().unwrap());
        let output = output.await.unwrap();
        (
            output.status.success(),
            String::from_utf8(output.stdout).unwrap(),
        )
    }
}

#[tokio::test]
async fn another_claim_can_be_the_subject_and_sub_then_counts_for_nothing() {
    let world = World::new(&["--oidc-audience", AUDIENCE, "--oidc-subject-claim", "oid"]).await;
    for (changes, expected) in [
        (json!({"sub": "pairwise", "oid": "ada"}), 200),
        (json!({"sub": "ada"}), 401),
        (json!({"sub": "ada", "oid": "grace"}), 401),
        (json!({"sub": "ada", "oid": ["ada"]}), 401),
    ] {
        assert_eq!(
            world.status(&world.token(changes.clone())).await,
            expected,
            "{changes}"
        );
    }
}

#[tokio::test]
async fn authorized_parties_narrow_the_audience_or_stand_in_for_it() {
    let parties = ["--oidc-authorized-parties", "console,app"];
    let both = World::new(&[&parties[..], &["--oidc-audience", AUDIENCE]].concat()).await;
    let alone = World::new(&parties).await;
    for (changes, expected) in [
        (json!({"azp": "app"}), [200, 200]),
        (json!({"client_id": "console"}), [200, 200]),
        (json!({"client_id": "app", "aud": null}), [401, 200]),
        (json!({"azp": "app", "aud": "account"}), [401, 200]),
        (json!({}), [401, 401]),
        (json!({"aud": "app"}), [401, 401]),
        (json!({"azp": "other"}), [401, 401]),
        (json!({"azp": ["app"]}), [401, 401]),
        (json!({"azp": "app", "client_id": "other"}), [401, 401]),
    ] {
        for (world, expected) in [&both, &alone].into_iter().zip(expected) {
            assert_eq!(
                world.status(&world.token(changes.clone())).await,
                expected,
                "{changes}"
            );
        }
    }
}

#[tokio::test]
async fn a_modulus_may_begin_with_a_zero() {
    let world = World::new(&["--oidc-audience", AUDIENCE]).await;
    let pair = KeyPair::generate(KeySize::Rsa2048).unwrap();
    let modulus = pair.public_key().modulus();
    let modulus = [&[0], modulus.big_endian_without_leading_zero()].concat();
    let n = BASE64_URL_SAFE_NO_PAD.encode(modulus);
    world
        .provider
        .publish(vec![json!({"kty": "RSA", "kid": "k", "n": n, "e": "AQAB"})]);
    let parts = [
        json!({"alg": "RS256", "kid": "k"}),
        world.provider.claims(json!({})),
    ];
    let (message, mut signature) = (parts.map(|it| encode_part(&it)).join("."), [0; 256]);
    let random = aws_lc_rs::rand::SystemRandom::new();
    pair.sign(
        &RSA_PKCS1_SHA256,
        &random,
        message.as_bytes(),
        &mut signature,
    )
    .unwrap();

    let token = format!("{message}.{}", BASE64_URL_SAFE_NO_PAD.encode(signature));

    assert_eq!(world.status(&token).await, 200);
}

#[tokio::test]
async fn the_command_and_the_log_name_the_check_that_a_token_fails() {
    let world = World::new(&["--oidc-audience", AUDIENCE]).await;
    let forged = Key::new("first").sign(&world.provider.claims(json!({})));
    for (token, reason) in [
        (world.token(json!({"aud": "another"})), "audience"),
        (world.token(json!({"exp": now() - 100})), "has expired"),
        (
            world.token(json!({"iss": "https://elsewhere.example"})),
            "its issuer",
        ),
        (forged, "signature"),
        ("nonsense".to_owned(), "no signed JWT"),
    ] {
        assert_eq!(world.status(&token).await, 401);
        assert!(world.server.wait_for_line(reason).contains("INFO"));
        let (is_accepted, line) = world.explain(&token).await;
        assert!(!is_accepted && line.contains(reason), "{line}");
    }

    let stranger = world.explain(&world.token(json!({"sub": "grace"}))).await;
    assert_eq!(
        stranger,
        (
            false,
            "It is refused: no active user has the subject \"grace\".\n".into()
        )
    );
    let (is_accepted, line) = world
        .explain(&format!("Bearer {}\n", world.token(json!({}))))
        .await;
    assert!(
        is_accepted && line.starts_with("It signs in as usr_"),
        "{line}"
    );
}

#[tokio::test]
async fn bad_tokens_cannot_fill_the_log() {
    let world = World::new(&["--oidc-audience", AUDIENCE]).await;
    let began = std::time::Instant::now();

    for _ in 0..200 {
        assert_eq!(world.status("nonsense").await, 401);
    }

    let lines = world.server.output().matches("a token was refused").count() as u64;
    assert!(
        (20..=21 + began.elapsed().as_secs()).contains(&lines),
        "{lines}"
    );
}
