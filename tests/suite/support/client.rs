use reqwest::RequestBuilder;
use reqwest::header::HeaderMap;
use serde_json::{Value, json};

use super::{schema, text};

/// A caller over real HTTP.
#[derive(Clone)]
pub struct Client {
    pub url: String,
    /// The actor's id, where the test made the actor.
    pub id: String,
    /// A key or a token, which is sent as `Bearer`.
    pub key: Option<String>,
    tenant: Option<String>,
    http: reqwest::Client,
}

impl Client {
    pub fn anonymous(url: &str) -> Self {
        // Loading the system's root certificates is slow, and loopback needs none.
        let http = reqwest::Client::builder().no_proxy().tls_certs_only([]);
        Self {
            url: url.to_owned(),
            id: String::new(),
            key: None,
            tenant: None,
            http: http
                .redirect(reqwest::redirect::Policy::none())
                .build()
                .unwrap(),
        }
    }

    pub fn new(url: &str, key: &str) -> Self {
        Self::anonymous(url).with_key(key)
    }

    pub fn with_key(&self, key: &str) -> Self {
        Self {
            key: Some(key.to_owned()),
            tenant: None,
            ..self.clone()
        }
    }

    /// Sends the `Rolegate-Tenant` header.
    pub fn in_tenant(&self, tenant: &str) -> Self {
        let tenant = Some(tenant.to_owned());
        Self {
            tenant,
            ..self.clone()
        }
    }

    /// The same caller, talking to another replica.
    pub fn at(&self, url: &str) -> Self {
        let url = url.to_owned();
        Self {
            url,
            ..self.clone()
        }
    }

    pub fn http(&self, method: &str, path: &str) -> RequestBuilder {
        let mut request = self
            .http
            .request(method.parse().unwrap(), format!("{}{path}", self.url));
        if let Some(key) = &self.key {
            request = request.bearer_auth(key);
        }
        if let Some(tenant) = &self.tenant {
            request = request.header("Rolegate-Tenant", tenant.as_bytes());
        }
        request
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        Reply::of(self.http("POST", path).json(&body)).await
    }

    pub async fn query(&self, query: &str, variables: Value) -> Reply {
        self.post("/graphql", json!({"query": query, "variables": variables}))
            .await
    }

    /// The data of a query that must succeed.
    pub async fn get(&self, query: &str) -> Value {
        self.query(query, json!({})).await.data()
    }

    /// Selects from one node, which must be readable: `read(id, "Role", "name")`.
    pub async fn read(&self, id: &str, on: &str, selection: &str) -> Value {
        self.get(&format!(
            "{{ node(id: {id:?}) {{ ... on {on} {{ {selection} }} }} }}"
        ))
        .await["node"]
            .take()
    }

    pub async fn mutate(&self, mutation: &str, arguments: Value) -> Payload {
        Payload(
            self.query(&schema::mutation(mutation, &arguments), arguments)
                .await,
        )
    }

    /// Runs a `create…` mutation that must succeed, and returns the new id.
    pub async fn create(&self, noun: &str, input: Value) -> String {
        self.mutate(&format!("create{noun}"), json!({"input": input}))
            .await
            .id()
    }

    pub async fn update(&self, noun: &str, id: &str, input: Value) -> Payload {
        self.mutate(&format!("update{noun}"), json!({"id": id, "input": input}))
            .await
    }

    pub async fn grant(&self, grantee: &str, role: &str) -> Payload {
        self.mutate("grantRole", json!({"granteeId": grantee, "roleId": role}))
            .await
    }

    pub async fn revoke(&self, grantee: &str, role: &str) -> Payload {
        self.mutate("revokeRole", json!({"granteeId": grantee, "roleId": role}))
            .await
    }

    /// The reason that `check` gives, in this caller's default tenant.
    pub async fn check(&self, actor: &str, permission: &str) -> String {
        let query = "query($input: CheckInput!) { check(input: $input) { allowed reason } }";
        let input = json!({"input": {"actorId": actor, "permission": permission}});
        let decision = self.query(query, input).await.data()["check"].take();
        assert_eq!(decision["allowed"], decision["reason"] == "GRANTED");
        text(&decision["reason"])
    }
}

#[derive(Debug)]
#[must_use]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    /// A body that is not JSON is here as a string.
    pub body: Value,
}

impl Reply {
    pub async fn of(request: RequestBuilder) -> Self {
        let response = request.send().await.unwrap();
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        let body = response.text().await.unwrap();
        let body = serde_json::from_str(&body).unwrap_or(Value::String(body));
        Self {
            status,
            headers,
            body,
        }
    }

    #[track_caller]
    pub fn data(mut self) -> Value {
        assert!(
            self.status == 200 && self.body.get("errors").is_none(),
            "{}",
            self.body
        );
        self.body["data"].take()
    }

    /// The code of the first top-level error, or "OK". A failure without a code is never "OK".
    pub fn code(&self) -> &str {
        let succeeded =
            self.status == 200 && self.body["data"].is_object() && self.body["errors"].is_null();
        self.body["errors"][0]["extensions"]["code"]
            .as_str()
            .unwrap_or(if succeeded { "OK" } else { "NO_CODE" })
    }

    pub fn message(&self) -> &str {
        self.body["errors"][0]["message"]
            .as_str()
            .unwrap_or_default()
    }
}

#[derive(Debug)]
#[must_use]
pub struct Payload(pub Reply);

impl Payload {
    pub fn value(&self) -> &Value {
        &self.0.body["data"]["payload"]
    }

    pub fn error(&self) -> &Value {
        &self.value()["userErrors"][0]
    }

    /// The code of the first user error, else of the first top-level error, else "OK".
    pub fn code(&self) -> &str {
        self.error()["code"].as_str().unwrap_or(self.0.code())
    }

    /// The code and the dotted field of the first user error, as in "INVALID input.name".
    pub fn fault(&self) -> String {
        let path = self.error()["field"].as_array().into_iter().flatten();
        format!(
            "{} {}",
            self.code(),
            path.map(text).collect::<Vec<_>>().join(".")
        )
    }

    #[track_caller]
    pub fn ok(&self) -> &Self {
        assert_eq!(self.code(), "OK", "{}", self.0.body);
        self
    }

    #[track_caller]
    pub fn id(&self) -> String {
        text(&self.ok().value()["result"]["id"])
    }
}
