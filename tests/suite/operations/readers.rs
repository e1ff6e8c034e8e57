//! No tenant can take all readers, and decisions and writes never wait for a query.

use std::sync::Arc;

use rolegate::model::{Call, Identity, SecretHash};
use rolegate::server::{self, Metrics};
use serde_json::json;
use tokio::net::TcpListener;
use tokio::task::JoinSet;

use super::rig::{EVALUATION, get, question, soon, until};
use crate::support::{Client, TestApp, text};

/// More than a replica has readers.
const READS: usize = 20;

/// Reads that never end, as far as they get a reader.
struct Crowd {
    reads: JoinSet<()>,
    scraper: Client,
}

impl Crowd {
    async fn new(app: &TestApp) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let metrics = Metrics::new(app.directory.clone()).app(url.parse().unwrap());
        tokio::spawn(server::serve(listener, metrics, std::future::pending()));
        Self {
            reads: JoinSet::new(),
            scraper: Client::anonymous(&url),
        }
    }

    async fn join(&mut self, app: &TestApp, caller: &Client) {
        let call = Call::new(Identity::Key {
            hash: SecretHash::of(caller.key.as_ref().unwrap()),
            credential: None,
        });
        for _ in 0..READS {
            let (directory, call) = (Arc::clone(&app.directory), call.clone());
            self.reads.spawn(async move {
                let _reader = directory.read(&call).await.unwrap();
                std::future::pending().await
            });
        }
        let all = self.reads.len();
        until(async || self.count("held", "").await + self.count("waiting", "").await == all).await;
    }

    /// Of one tenant, or with an empty id of all.
    async fn count(&self, state: &str, tenant: &str) -> usize {
        let series = format!("rolegate_readers_{state}{{lane=\"queries\",tenant=\"{tenant}");
        let metrics = text(&get(&self.scraper, "/metrics").await.body);
        let lines = metrics.lines().filter(|line| line.starts_with(&series));
        let values = lines.map(|line| line.rsplit(' ').next().unwrap().parse::<usize>());
        values.map(Result::unwrap).sum()
    }
}

async fn list_users(client: &Client) {
    soon(client.get("{ tenant { users { totalCount } } }")).await;
}

#[tokio::test]
async fn a_tenant_with_all_below_it_leaves_readers_for_others() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let (east, west) = (acme.child("East").await, acme.child("West").await);
    let others = [&acme.member().await, &east.child("Depot").await.admin];
    let mut crowd = Crowd::new(&app).await;

    crowd.join(&app, &east.admin).await;
    list_users(&west.admin).await;
    for caller in others.into_iter().chain([&west.admin]) {
        crowd.join(&app, caller).await;
    }

    list_users(&globex.admin).await;
    list_users(&app.root).await;
    assert!(crowd.count("held", &acme.id).await <= 8);
    assert!(crowd.count("waiting", &acme.id).await >= 4 * READS - 8);
    crowd.reads.shutdown().await;
    list_users(&acme.admin).await;
}

#[tokio::test]
async fn decisions_and_revocations_go_on_when_queries_have_all_their_readers() {
    let app = TestApp::start_with(|options, _| options.cache_bytes = 0).await;
    let mut tenants = Vec::new();
    for name in ["Acme", "Globex", "Initech", "Umbrella"] {
        tenants.push(app.tenant(name).await);
    }
    let acme = &tenants[0];
    let reader = acme.role("Reader", &["invoice:read"]).await;
    let ada = acme.user("ada", &[&reader]).await;
    let mut crowd = Crowd::new(&app).await;
    for tenant in &tenants {
        crowd.join(&app, &tenant.admin).await;
    }
    assert!(crowd.count("held", "").await == 10);
    let decide = async || {
        soon(acme.admin.post(EVALUATION, question("ada")))
            .await
            .body
    };

    assert_eq!(decide().await, json!({"decision": true}));
    let revoke = format!(
        "mutation {{ revokeRole(granteeId: {ada:?}, roleId: {reader:?}) {{ userErrors {{ code }} }} }}"
    );
    soon(acme.admin.get(&revoke)).await;
    assert_eq!(decide().await["decision"], false);
}
