//! The flags of the gateway, and `rolegate rules`.

mod files;

use std::path::PathBuf;
use std::sync::Arc;

use url::Url;

use self::files::Files;
use super::demo::invoices;
use super::values::parse_http_url;
use super::{Failure, Outcome, print};
use crate::directory::Directory;
use crate::gateway::{self, Fallback, Gateway, Headers, Reading, Rulebook, Text, Upstream};
use crate::model::{Call, Identity, Reference};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Default {
    Authenticated,
    Public,
    Deny,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Mode {
    Filter,
    Reject,
    Report,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Scopes {
    Token,
    Permissions,
}

#[derive(clap::Args)]
#[group(id = "gateway")]
#[command(next_help_heading = "Guarding your own GraphQL API")]
pub struct Arguments {
    /// The GraphQL server or federation router to guard, at /gateway
    #[arg(long, env = "ROLEGATE_UPSTREAM", requires = "upstream_schema", value_parser = parse_http_url)]
    upstream: Option<Url>,
    /// Its SDL or supergraph; reloaded when it changes
    #[arg(long, env = "ROLEGATE_UPSTREAM_SCHEMA", value_name = "FILE")]
    upstream_schema: Option<PathBuf>,
    /// More rules: on each line a coordinate and directives; reloaded when it changes
    #[arg(
        long,
        env = "ROLEGATE_UPSTREAM_RULES",
        value_name = "FILE",
        requires = "upstream_schema"
    )]
    upstream_rules: Option<PathBuf>,
    /// What a root field needs if it has no rule
    #[arg(
        long,
        env = "ROLEGATE_UPSTREAM_DEFAULT",
        default_value = "authenticated"
    )]
    upstream_default: Default,
    /// Answer what is allowed, refuse the whole operation, or allow all and only log
    #[arg(long, env = "ROLEGATE_UPSTREAM_MODE", default_value = "filter")]
    upstream_mode: Mode,
    /// What @requiresScopes reads: the provider's token, or live permissions
    #[arg(long, env = "ROLEGATE_UPSTREAM_SCOPES", default_value = "token")]
    upstream_scopes: Scopes,
    /// The tenant for rules that name none [default: each call's own]
    #[arg(long, env = "ROLEGATE_UPSTREAM_TENANT", value_name = "ID")]
    upstream_tenant: Option<String>,
    /// A fixed header for the upstream, as 'NAME: VALUE'; may be repeated
    #[arg(
        long,
        env = "ROLEGATE_UPSTREAM_HEADER",
        hide_env_values = true,
        value_delimiter = '\n'
    )]
    upstream_header: Vec<String>,
    /// A client's header to pass on; may be repeated
    #[arg(
        long,
        env = "ROLEGATE_UPSTREAM_FORWARD",
        value_name = "NAME",
        value_delimiter = ','
    )]
    upstream_forward: Vec<String>,
    /// An address at which to serve the guarded API alone, at /graphql
    #[arg(long, env = "ROLEGATE_GATEWAY_LISTEN", value_name = "ADDRESS")]
    pub gateway_listen: Option<String>,
}

impl Arguments {
    fn reading(&self) -> Reading {
        Reading {
            fallback: match self.upstream_default {
                Default::Authenticated => Fallback::Authenticated,
                Default::Public => Fallback::Public,
                Default::Deny => Fallback::Deny,
            },
            scopes_are_permissions: self.upstream_scopes == Scopes::Permissions,
        }
    }

    fn files(&self) -> Option<Files> {
        Some(Files {
            schema: self.upstream_schema.clone()?,
            rules: self.upstream_rules.clone(),
            reading: self.reading(),
        })
    }

    fn headers(&self, more: Option<&String>) -> Outcome<Headers> {
        let mut headers = Headers::default();
        for line in self.upstream_header.iter().chain(more) {
            (headers.fix(line)).map_err(|fault| Failure(format!("--upstream-header {fault}")))?;
        }
        for name in &self.upstream_forward {
            let named = headers.forward(name);
            named.map_err(|fault| Failure(format!("--upstream-forward {fault}")))?;
        }
        Ok(headers)
    }

    /// The tenant may be made later, so this is no mistake.
    pub async fn warn_of_unknown_tenant(&self, directory: &Directory) -> Outcome {
        let call = Call {
            tenant: self.upstream_tenant.as_deref().map(Reference::new),
            ..Call::new(Identity::System)
        };
        if call.tenant.is_some() && directory.entrant(&call).await?.tenant.is_none() {
            tracing::warn!(
                "--upstream-tenant names no tenant yet, so only public fields are answered."
            );
        }
        Ok(())
    }

    pub fn has_upstream(&self) -> bool {
        self.upstream.is_some()
    }

    /// With no upstream, the demo has one of its own.
    pub async fn start(&self, is_demo: bool) -> Outcome<Option<Arc<Gateway>>> {
        match (&self.upstream, self.files()) {
            (Some(url), Some(files)) => {
                let stamp = files.stamp();
                let gateway = self.gateway((url, None), files.read()?, None)?;
                tokio::spawn(files.follow(stamp, gateway.clone()));
                Ok(Some(gateway))
            }
            (_, Some(_)) => Err(Failure("--upstream-schema needs --upstream".into())),
            _ if is_demo => {
                let (name, text) = ("invoices.graphql", invoices::SCHEMA);
                let book = Rulebook::read(Text { name, text }, None, self.reading());
                let (url, secret) = invoices::start().await?;
                let book = book.map_err(files::failure)?;
                self.gateway((&url, Some(&secret)), book, Some(invoices::TENANT))
                    .map(Some)
            }
            _ if self.gateway_listen.is_some() => {
                Err(Failure("--gateway-listen needs --upstream".into()))
            }
            _ => Ok(None),
        }
    }

    fn gateway(
        &self,
        (url, header): (&Url, Option<&String>),
        book: Rulebook,
        tenant: Option<&str>,
    ) -> Outcome<Arc<Gateway>> {
        let upstream = Upstream::new(url, self.headers(header)?);
        let upstream =
            upstream.map_err(|fault| Failure(format!("cannot use --upstream: {fault}")))?;
        files::log_warnings(&book);
        let mode = match self.upstream_mode {
            Mode::Filter => gateway::Mode::Filter,
            Mode::Reject => gateway::Mode::Reject,
            Mode::Report => {
                tracing::warn!(
                    "--upstream-mode report allows every field, and only logs what it would deny."
                );
                gateway::Mode::Report
            }
        };
        let tenant = self
            .upstream_tenant
            .as_deref()
            .or(tenant)
            .map(Reference::new);
        Ok(Arc::new(Gateway::new(upstream, book, mode, tenant)))
    }
}

pub fn rules(arguments: &Arguments) -> Outcome {
    let files = arguments.files();
    let book = files
        .ok_or(Failure("name the schema with --upstream-schema".into()))?
        .read()?;
    arguments.headers(None)?;
    print(&book.listing())?;
    for warning in &book.warnings {
        eprintln!("warning: {}", crate::transfer::printable(warning));
    }
    Ok(())
}
