//! The demo's own application: a small invoices API on loopback, which checks no permission itself.

use std::sync::Arc;

use async_graphql::{EmptySubscription, ID, Object, Schema, SimpleObject};
use async_graphql_axum::{GraphQLRequest, GraphQLResponse};
use axum::http::{HeaderMap, StatusCode};
use axum::{Router, routing};
use parking_lot::Mutex;
use tokio::net::TcpListener;
use url::Url;
use uuid::Uuid;

use crate::cli::Outcome;
use crate::model::Error;

pub const SCHEMA: &str = include_str!("../../../examples/invoices.graphql");
pub const TENANT: &str = "acme";
const SECRET_HEADER: &str = "x-gateway-secret";

#[derive(Clone, SimpleObject)]
struct Invoice {
    id: ID,
    customer: &'static str,
    total: i32,
    approved: bool,
    margin: Option<i32>,
}

type Invoices = Arc<Mutex<[Invoice; 2]>>;

struct Query(Invoices);
struct Mutation(Invoices);

#[Object]
impl Query {
    async fn invoices(&self) -> Vec<Invoice> {
        self.0.lock().to_vec()
    }

    async fn invoice(&self, id: ID) -> Option<Invoice> {
        self.0.lock().iter().find(|it| it.id == id).cloned()
    }
}

#[Object]
impl Mutation {
    async fn approve_invoice(&self, id: ID) -> Option<Invoice> {
        let mut invoices = self.0.lock();
        let invoice = invoices.iter_mut().find(|it| it.id == id)?;
        invoice.approved = true;
        Some(invoice.clone())
    }
}

/// Returns its URL, and the header without which it answers nobody.
pub async fn start() -> Outcome<(Url, String)> {
    let rows = [("1", "Hooli", 1_200, 300), ("2", "Vandelay", 8_400, 2_100)];
    let invoices = Arc::new(Mutex::new(rows.map(|(id, customer, total, margin)| {
        Invoice {
            id: id.into(),
            customer,
            total,
            approved: false,
            margin: Some(margin),
        }
    })));
    let schema = Schema::new(
        Query(invoices.clone()),
        Mutation(invoices),
        EmptySubscription,
    );
    let secret = Uuid::new_v4().to_string();
    let header = format!("{SECRET_HEADER}: {secret}");
    let answer = move |headers: HeaderMap, request: GraphQLRequest| async move {
        match headers.get(SECRET_HEADER).is_some_and(|it| *it == secret) {
            true => Ok(GraphQLResponse::from(
                schema.execute(request.into_inner()).await,
            )),
            false => Err(StatusCode::UNAUTHORIZED),
        }
    };
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    let url = format!("http://{}/graphql", listener.local_addr()?).parse();
    let routes = Router::new().route("/graphql", routing::post(answer));
    tokio::spawn(axum::serve(listener, routes).into_future());
    Ok((url.map_err(Error::internal)?, header))
}
