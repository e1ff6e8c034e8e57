//! AuthZEN's searches for subjects, resources and actions.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use axum::body::Bytes;
use axum::extract::State;
use axum::http::request::Parts;
use axum::response::Response;
use serde::Deserialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::request::{Evaluation, check_media_type, parse};
use super::{Door, reply};
use crate::directory::{Find, Node, PageOf, ResourcesWith, WhoCan};
use crate::model::{Call, Entry, Error, ListName, Order, Page, Positioned, Result, Window, limits};
use crate::policy::Caller;

#[derive(Deserialize)]
struct Paged {
    page: Option<PageRequest>,
}

#[derive(Deserialize, Default)]
struct PageRequest {
    token: Option<String>,
    limit: Option<usize>,
}

/// A search reads lists, so unlike a decision it counts against the rate limit.
async fn admit(door: &Door, parts: &Parts) -> Result<(Call, Arc<Caller>)> {
    let call = door.authenticator.call(parts).await?;
    let caller = door.authenticator.admit(&call).await?;
    check_media_type(parts).map(|()| (call, caller))
}

struct Search {
    request: Evaluation,
    list: ListName,
    window: Window,
}

impl Search {
    fn read(caller: &Caller, body: &[u8], kind: &'static str) -> Result<Self> {
        let request: Evaluation = parse(body)?;
        let page = parse::<Paged>(body)?.page.unwrap_or_default();
        let mut asked: Value = parse(body)?;
        if let ("resources", Some(Value::Object(resource))) = (kind, asked.get_mut("resource")) {
            resource.remove("id");
        }
        let list = ListName::new(kind, fingerprint(asked, caller), Order::CreatedAsc);
        let token = page.token.filter(|token| !token.is_empty());
        let after = token.map(|token| list.position(&token)).transpose();
        let other = "`page.token` belongs to another search. Repeat the request unchanged.";
        // The specification lets a page be shorter than its limit. Zero would never get anywhere.
        let size = page
            .limit
            .filter(|limit| *limit > 0)
            .unwrap_or(limits::PAGE);
        let window = Window {
            after: after.map_err(|_| Error::bad_request(other))?,
            ..Window::first(size.min(limits::PAGE))
        };
        Ok(Self {
            request,
            list,
            window,
        })
    }

    fn reply<T: Positioned>(&self, page: &Page<T>, results: Vec<Value>) -> Response {
        let last = page.items.last().filter(|_| page.has_next);
        let token = last.map(|item| self.list.cursor(&item.position(self.window.order)));
        let page = json!({"next_token": token.unwrap_or_default(), "count": results.len()});
        reply::json(json!({"page": page, "results": results}).to_string())
    }
}

/// Ties a page token to its request, since the specification wants a changed one refused.
fn fingerprint(mut request: Value, caller: &Caller) -> Uuid {
    let mut asked: Value = ["subject", "action", "resource", "context"]
        .map(|part| request.get_mut(part).map(Value::take))
        .into_iter()
        .collect();
    asked.sort_all_objects();
    let hash = digest(
        &SHA256,
        format!("{asked}{}", caller.default_tenant().id).as_bytes(),
    );
    Uuid::from_bytes(hash.as_ref().first_chunk().copied().unwrap_or_default())
}

pub async fn subjects(State(door): State<Arc<Door>>, parts: Parts, body: Bytes) -> Response {
    let outcome = async {
        let (call, caller) = admit(&door, &parts).await?;
        let search = || search_subjects(&door, (&call, &caller), &body);
        door.within_budget(&caller, &body, search).await
    };
    reply::finish(&parts, outcome.await)
}

async fn search_subjects(
    door: &Door,
    (call, caller): (&Call, &Caller),
    body: &[u8],
) -> Result<Response> {
    let search = Search::read(caller, body, "subjects")?;
    let request = search.request.parted();
    let subject_type = request.subject_type()?;
    let (permission, circumstances) = (request.permission()?, request.circumstances()?);
    let nobody = || Ok(search.reply::<Entry>(&search.window.finish(Vec::new()), Vec::new()));

    let mut reader = door.directory.read(call).await?;
    let Some(Node::Tenant(tenant)) = reader.ask(Find::Tenant(request.tenant()?)).await? else {
        return nobody();
    };
    let who_can = WhoCan {
        permit: reader.caller().authorize(&tenant)?,
        permission,
        circumstances,
        is_user: match subject_type {
            "user" => Some(true),
            "service" => Some(false),
            _ => return nobody(),
        },
    };
    let page = reader
        .ask(PageOf(who_can.clone(), search.window.clone()))
        .await?;
    let ids = reader.subject_ids(&who_can, &page.items).await?.into_iter();
    Ok(search.reply(
        &page,
        ids.map(|id| json!({"type": subject_type, "id": id}))
            .collect(),
    ))
}

pub(super) async fn resources(
    State(door): State<Arc<Door>>,
    parts: Parts,
    body: Bytes,
) -> Response {
    let outcome = async {
        let (call, caller) = admit(&door, &parts).await?;
        let search = || search_resources(&door, (&call, &caller), &body);
        door.within_budget(&caller, &body, search).await
    };
    reply::finish(&parts, outcome.await)
}

async fn search_resources(
    door: &Door,
    (call, caller): (&Call, &Caller),
    body: &[u8],
) -> Result<Response> {
    let search = Search::read(caller, body, "resources")?;
    let request = search.request.parted();
    let query = ResourcesWith {
        subject: Some(request.subject()?),
        permission: request.permission()?,
        resource_type: request.resource_type()?.to_owned(),
        tenant: request.tenant()?,
        under: None,
        circumstances: request.circumstances_of_any()?,
    };
    let mut reader = door.directory.read(call).await?;
    let page = reader.ask(PageOf(query, search.window.clone())).await?;
    Ok(search.reply(
        &page,
        page.items.iter().map(|it| it.key.to_json()).collect(),
    ))
}

pub async fn actions(State(door): State<Arc<Door>>, parts: Parts, body: Bytes) -> Response {
    let outcome = async {
        let (_, caller) = admit(&door, &parts).await?;
        let search = || search_actions(&door, &caller, &body);
        door.within_budget(&caller, &body, search).await
    };
    reply::finish(&parts, outcome.await)
}

async fn search_actions(door: &Door, caller: &Caller, body: &[u8]) -> Result<Response> {
    let search = Search::read(caller, body, "actions")?;
    let request = search.request.parted();
    let (subject, tenant) = (request.subject()?, request.tenant()?);
    let prefix = format!("{}:", request.resource_type()?);
    let about = (tenant.as_ref(), &subject);
    let Window { after, size, .. } = &search.window;
    let allowed = (door.directory).allowed_after(
        caller,
        about,
        &prefix,
        request.circumstances()?,
        (after.as_ref().map_or("", |after| &after.text), size + 1),
    );
    let allowed: Vec<_> = allowed
        .await?
        .into_iter()
        .map(Entry::unconditional)
        .collect();
    let page = search.window.slice(&allowed);
    let names = page
        .items
        .iter()
        .map(|entry| json!({"name": entry.name.as_str()[prefix.len()..]}));
    Ok(search.reply(&page, names.collect()))
}
