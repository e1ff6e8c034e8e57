use std::sync::{Arc, LazyLock};
use std::time::Duration;

use rolegate::directory::{DatabaseUrl, Directory, Options};
use rolegate::model::Secret;
use rolegate::server::{self, Settings};
use serde_json::json;
use tokio::net::TcpListener;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;

use super::{Client, Database, KEY, Tenant, text};

/// Servers run on threads like the binary's own, whatever the test runs on.
static SERVERS: LazyLock<Runtime> = LazyLock::new(|| {
    let logs = tracing_subscriber::fmt().with_max_level(tracing::Level::ERROR);
    drop(logs.with_writer(std::io::stderr).try_init());
    let mut builder = Builder::new_multi_thread();
    builder
        .enable_all()
        .thread_stack_size(rolegate::cli::STACK_BYTES)
        .build()
        .unwrap()
});

/// The real router in this process, where a test can move its clock and count its statements.
pub struct TestApp {
    pub url: String,
    pub root: Client,
    pub directory: Arc<Directory>,
    pub database: Arc<Database>,
    _stop: oneshot::Sender<()>,
}

impl TestApp {
    pub async fn start() -> Self {
        Self::start_with(|_, _| {}).await
    }

    pub async fn start_with(configure: impl FnOnce(&mut Options, &mut Settings)) -> Self {
        Self::start_on(Arc::new(Database::new().await), configure).await
    }

    /// On the database of another app, this is a second replica.
    pub async fn start_on(
        database: Arc<Database>,
        configure: impl FnOnce(&mut Options, &mut Settings),
    ) -> Self {
        let listener = SERVERS
            .spawn(TcpListener::bind("127.0.0.1:0"))
            .await
            .unwrap()
            .unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (mut options, mut settings) = (Options::default(), Settings::new(url.parse().unwrap()));
        configure(&mut options, &mut settings);
        let database_url = DatabaseUrl::parse(&database.url).unwrap();
        let (stop, stopped) = oneshot::channel();
        let starting = SERVERS.spawn(async move {
            let directory = Arc::new(Directory::open(&database_url, options).await.unwrap());
            directory
                .first_start(&Secret::parse(KEY).unwrap())
                .await
                .unwrap();
            let router = server::router(directory.clone(), settings).await.unwrap();
            tokio::spawn(server::serve(listener, router, async {
                drop(stopped.await)
            }));
            directory
        });
        let directory = starting.await.unwrap();
        let mut root = Client::new(&url, KEY);
        root.id = text(&root.get("{ viewer { id } }").await["viewer"]["id"]);
        Self {
            url,
            root,
            directory,
            database,
            _stop: stop,
        }
    }

    pub fn anonymous(&self) -> Client {
        Client::anonymous(&self.url)
    }

    /// A tenant under the root, with an administrator of its own.
    pub async fn tenant(&self, name: &str) -> Tenant {
        Tenant::create(&self.root, json!({"name": name})).await
    }

    pub fn advance(&self, seconds: u64) {
        self.directory.clock().advance(Duration::from_secs(seconds));
    }

    pub fn in_seconds(&self, seconds: u64) -> String {
        self.directory
            .clock()
            .now()
            .plus(Duration::from_secs(seconds))
            .to_string()
    }

    /// The id of the newest audit event anywhere. If it is the same, nothing has changed.
    pub async fn last_change(&self) -> String {
        let query = "{ tenant { auditEvents(first: 1, filter: {includeDescendants: true}) { nodes { id } } } }";
        text(&self.root.get(query).await["tenant"]["auditEvents"]["nodes"][0]["id"])
    }
}
