//! `rolegate serve`.

use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::sync::Arc;

use tokio::net::TcpListener;
use url::Url;

use super::database::{BOOTSTRAP_KEY, Database, Start};
use super::{Failure, Outcome, demo, print};
use crate::authn::Oidc;
use crate::directory::Options;
use crate::server::{self, Settings};

#[derive(clap::Args)]
pub struct Arguments {
    /// The address to listen on
    #[arg(long, env = "ROLEGATE_LISTEN", default_value = "127.0.0.1:8080")]
    listen: String,
    #[command(flatten)]
    database: Database,
    /// The URL at which clients reach the server [default: http://<listen>]
    #[arg(long, env = "ROLEGATE_PUBLIC_URL", value_parser = parse_http_url)]
    public_url: Option<Url>,
    /// The OpenID provider through which people sign in
    #[arg(long, env = "ROLEGATE_OIDC_ISSUER", requires = "oidc_audience", value_parser = parse_issuer)]
    oidc_issuer: Option<String>,
    /// The audience that the provider's tokens must name
    #[arg(long, env = "ROLEGATE_OIDC_AUDIENCE", requires = "oidc_issuer")]
    oidc_audience: Option<String>,
    /// The console's client id at the provider [default: the audience]
    #[arg(long, env = "ROLEGATE_OIDC_CLIENT_ID", requires = "oidc_issuer")]
    oidc_client_id: Option<String>,
    /// Requests a second for each actor, decisions aside; 0 is off
    #[arg(long, env = "ROLEGATE_RATE_LIMIT", default_value_t = 2_000)]
    rate_limit: u32,
    /// The memory bound of the cache behind decisions
    #[arg(long, env = "ROLEGATE_CACHE_MEGABYTES", default_value_t = Options::DEFAULT_CACHE_MEGABYTES)]
    cache_megabytes: u64,
    /// Refuse every change
    #[arg(long, env = "ROLEGATE_READ_ONLY", value_parser = clap::builder::BoolishValueParser::new())]
    read_only: bool,
    /// Fill an empty database with sample tenants
    #[arg(long, env = "ROLEGATE_DEMO", value_parser = clap::builder::BoolishValueParser::new())]
    demo: bool,
}

fn parse_http_url(text: &str) -> Result<Url, String> {
    let url = Url::parse(text)
        .ok()
        .filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.filter(|url| url.query().is_none() && url.fragment().is_none());
    url.ok_or_else(|| "expected an http:// or https:// URL without a query".to_owned())
}

/// Kept as it was written, because tokens must match it letter for letter.
fn parse_issuer(text: &str) -> Result<String, String> {
    parse_http_url(text).map(|_| text.to_owned())
}

pub async fn run(arguments: Arguments) -> Outcome {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .init();
    // The port comes first: a first start that failed here would have used up its one key.
    let listener = TcpListener::bind(&arguments.listen).await;
    let listener = listener
        .map_err(|error| Failure(format!("cannot listen on {}: {error}", arguments.listen)))?;
    let public_url = match arguments.public_url {
        Some(url) => url,
        None => local_url(listener.local_addr()?)?,
    };
    let options = Options {
        cache_bytes: arguments.cache_megabytes.saturating_mul(1 << 20),
        read_only: arguments.read_only,
        ..Options::default()
    };
    let (directory, start) = arguments.database.open(options).await?;
    let directory = Arc::new(directory);
    if arguments.demo && !demo::fill(&directory).await? {
        eprintln!("The database is not empty, so --demo adds nothing.");
    }
    let mut settings = Settings::new(public_url.clone());
    settings.authn.rate_limit = NonZeroU32::new(arguments.rate_limit);
    settings.console_client_id = arguments.oidc_client_id.or(arguments.oidc_audience.clone());
    let oidc = arguments.oidc_issuer.zip(arguments.oidc_audience);
    settings.authn.oidc = oidc.map(|(issuer, audience)| Oidc { issuer, audience });
    let router = server::router(directory, settings).await?;
    print(&greeting(&public_url, &start))?;
    Ok(server::serve(listener, router, async {
        drop(tokio::signal::ctrl_c().await)
    })
    .await?)
}

fn local_url(mut address: SocketAddr) -> Outcome<Url> {
    if address.ip().is_unspecified() {
        address.set_ip([127, 0, 0, 1].into());
    }
    parse_http_url(&format!("http://{address}")).map_err(Failure)
}

fn greeting(public_url: &Url, start: &Start) -> String {
    let base = public_url.as_str().trim_end_matches('/');
    let urls = format!(
        "rolegate is listening on {base}\n\n  GraphQL   {base}/graphql\n  GraphiQL  {base}/graphiql\n  Console   {base}/console\n\n"
    );
    let (about_key, key) = match start {
        Start::Later => return urls,
        Start::WithSuppliedKey => (
            format!("The administrator's key is the one in {BOOTSTRAP_KEY}."),
            format!("${BOOTSTRAP_KEY}"),
        ),
        Start::WithNewKey(key) => {
            let key = key.reveal().to_owned();
            (
                format!("The administrator's key, which is not shown again:\n\n  {key}"),
                key,
            )
        }
    };
    let body = r#"{"query":"{ viewer { name } tenants { nodes { name } } }"}"#;
    format!(
        "{urls}{about_key}\n\nTry it:\n\n  curl -s {base}/graphql -H \"Authorization: Bearer {key}\" \
         -H 'Content-Type: application/json' -d '{body}'\n\n"
    )
}
