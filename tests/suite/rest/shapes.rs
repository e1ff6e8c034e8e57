//! The field lists and patterns of the vendors' pages, written apart from the product's types.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value;

use crate::support::Reply;

type Test = fn(&Value) -> bool;

macro_rules! matching {
    ($pattern:literal) => {
        |value: &Value| {
            static PATTERN: LazyLock<Regex> = LazyLock::new(|| Regex::new($pattern).unwrap());
            value.as_str().is_some_and(|text| PATTERN.is_match(text))
        }
    };
}

const TEXT: Test = Value::is_string;
const TEXT_OR_NULL: Test = |value| value.is_string() || value.is_null();
const FLAG: Test = Value::is_boolean;
const GUID: Test = matching!("^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$");
const TIME: Test = matching!(r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z$");
const URL: Test = matching!("^https?://");

/// Whether `value` has exactly these fields. A name that ends in `?` may be absent.
fn has(value: &Value, fields: &[(&str, Test)]) -> bool {
    let known = |name: &String| {
        fields
            .iter()
            .any(|(field, _)| field.trim_end_matches('?') == name)
    };
    let passes = |(name, test): &(&str, Test)| {
        value
            .get(name.trim_end_matches('?'))
            .map_or(name.ends_with('?'), test)
    };
    value
        .as_object()
        .is_some_and(|object| object.keys().all(known))
        && fields.iter().all(passes)
}

fn all(items: &Value, test: Test) -> bool {
    items.as_array().is_some_and(|items| items.iter().all(test))
}

#[track_caller]
pub fn check(method: &str, path: &str, reply: &Reply) {
    let path = path.split('?').next().unwrap().to_lowercase();
    let (is_ocs, is_tulip) = (path.starts_with("/api/v1"), path.starts_with("/api/users"));
    let media_type = reply
        .headers
        .get("content-type")
        .map(|v| v.to_str().unwrap());
    let is_sound = match reply.status {
        _ if method == "HEAD" => reply.body == "",
        204 | 302 => reply.body == "" && media_type.is_none(),
        401 if is_ocs => reply.body == "" && media_type.is_none(),
        400.. if !is_ocs && !is_tulip => {
            media_type == Some("application/problem+json") && problem(reply)
        }
        _ if media_type != Some("application/json") => false,
        400.. if is_ocs => ocs_error(reply),
        400.. => tulip_error(&reply.body),
        _ if is_ocs => ocs(&path, reply),
        _ if is_tulip => tulip_page(&reply.body) || tulip_role(&reply.body),
        _ => shiftagent_list(&reply.body) || shiftagent_role(&reply.body),
    };
    let carries = |name| reply.headers.contains_key(name);
    let has_headers = (!is_ocs || carries("operation-id"))
        && (reply.status != 401 || carries("www-authenticate"))
        && (reply.status != 405 || carries("allow"))
        && (reply.status != 429 || carries("retry-after"));
    assert!(is_sound && has_headers, "{method} {path}: {reply:#?}");
}

fn ocs(path: &str, reply: &Reply) -> bool {
    let item: Test = match path
        .rsplit('/')
        .find(|part| ["roles", "users"].contains(part))
    {
        Some("roles") => ocs_role,
        Some(_) => ocs_user,
        None => ocs_tenant,
    };
    match reply.body.is_array() {
        true => reply.headers.contains_key("total-count") && all(&reply.body, item),
        false => item(&reply.body),
    }
}

fn ocs_role(role: &Value) -> bool {
    has(
        role,
        &[
            ("Id", GUID),
            ("Name", TEXT),
            ("Description", TEXT_OR_NULL),
            ("RoleScope", |scope| {
                scope.as_u64().is_some_and(|scope| scope <= 3)
            }),
            ("TenantId", TEXT_OR_NULL),
            ("CommunityId", |id| id.is_null() || GUID(id)),
            ("RoleTypeId", |id| id.is_null() || GUID(id)),
        ],
    )
}

fn ocs_user(user: &Value) -> bool {
    let texts = [
        "GivenName",
        "Surname",
        "Name",
        "Email",
        "ContactEmail",
        "ContactGivenName",
        "ContactSurname",
        "ExternalUserId",
        "IdentityProviderId",
    ];
    let ids: [(&str, Test); 2] = [("Id", GUID), ("RoleIds", |ids| all(ids, GUID))];
    has(
        user,
        &[&texts.map(|name| (name, TEXT_OR_NULL))[..], &ids[..]].concat(),
    )
}

fn ocs_tenant(tenant: &Value) -> bool {
    has(
        tenant,
        &[
            ("Id", TEXT),
            ("CompanyName", TEXT),
            ("State", |state| state == 1 || state == 3),
            ("Created", TIME),
            ("LastUpdated", TIME),
            ("Alias", TEXT_OR_NULL),
        ],
    )
}

fn ocs_error(reply: &Reply) -> bool {
    let fields = [
        ("OperationId", GUID),
        ("Error", TEXT),
        ("Reason", TEXT),
        ("Resolution", TEXT),
    ];
    has(&reply.body, &fields)
        && reply.body["OperationId"] == reply.headers["operation-id"].to_str().unwrap()
}

fn tulip_role(role: &Value) -> bool {
    const KIND: Test = matching!(
        "^(user|client|api-token|app-exchange-api-token|celosx-api-token|automation|instance-init)$"
    );
    const BY: Test = |by| has(by, &[("type", KIND), ("id", TEXT)]);
    const STAMP: Test = |stamp| has(stamp, &[("at", TIME), ("by", BY)]);
    let mut fields = vec![
        ("id", TEXT),
        ("name", TEXT),
        ("description", TEXT),
        ("isCustom", FLAG),
        ("archived?", STAMP),
    ];
    if role["isCustom"] == true {
        fields.extend([("created", STAMP), ("lastModified", STAMP)]);
    }
    has(role, &fields)
}

fn tulip_page(page: &Value) -> bool {
    has(
        page,
        &[
            ("items", |items| all(items, tulip_role)),
            ("count", Value::is_u64),
            ("nextPage?", URL),
            ("prevPage?", URL),
            ("errors", |errors| all(errors, tulip_error)),
        ],
    )
}

fn tulip_error(error: &Value) -> bool {
    let mut fields: Vec<(&str, Test)> = vec![
        ("errorCode", matching!("^[a-zA-Z0-9.]+$")),
        ("message", TEXT),
        ("retryable", FLAG),
    ];
    match error["errorCode"].as_str() {
        Some("http.multiValueHeader") => {
            fields.push(("details", |d| has(d, &[("headerName", TEXT)])))
        }
        Some("generic.rateLimited") => fields.push(("details", |d| has(d, &[("details", TEXT)]))),
        _ => {}
    }
    has(error, &fields) && error["retryable"] == (error["errorCode"] == "generic.unavailable")
}

const SKILL_ID: Test = matching!("^skl_[A-Za-z0-9]+$");

fn shiftagent_role(role: &Value) -> bool {
    const REPOSITORY_ID: Test = matching!("^rep_[A-Za-z0-9]+$");
    const ACCESS: Test = |access| {
        has(access, &[("mode", |mode| mode == "all")])
            || has(
                access,
                &[
                    ("mode", |mode| mode == "selected"),
                    ("skill_ids", |ids| all(ids, SKILL_ID)),
                ],
            )
    };
    has(
        role,
        &[
            ("object", |object| object == "role"),
            ("id", matching!("^rol_[A-Za-z0-9]+$")),
            ("tenant_id", matching!("^tnt_[A-Za-z0-9]+$")),
            ("name", TEXT),
            ("description", TEXT_OR_NULL),
            ("repository_id", |id| id.is_null() || REPOSITORY_ID(id)),
            ("skill_access", ACCESS),
            ("created_at", TIME),
            ("updated_at", TIME),
        ],
    )
}

fn shiftagent_list(list: &Value) -> bool {
    const SKILL: Test = |skill| {
        has(
            skill,
            &[
                ("object", |o| o == "skill"),
                ("id", SKILL_ID),
                ("name", TEXT),
            ],
        )
    };
    has(
        list,
        &[
            ("object", |object| object == "list"),
            ("data", |items| {
                all(items, shiftagent_role) || all(items, SKILL)
            }),
            ("has_more", FLAG),
            ("next_cursor", TEXT_OR_NULL),
        ],
    )
}

fn problem(reply: &Reply) -> bool {
    const FAULT: Test = |fault| {
        has(
            fault,
            &[("pointer", matching!("^(/|$)")), ("message", TEXT)],
        )
    };
    reply.body["status"] == reply.status
        && has(
            &reply.body,
            &[
                ("type", matching!("^http://[^/]+/problems/[a-z-]+$")),
                ("title", TEXT),
                ("status", Value::is_u64),
                ("detail?", TEXT),
                ("request_id", matching!("^req_.")),
                ("conflicting_resource_id?", TEXT),
                ("errors?", |faults| all(faults, FAULT)),
            ],
        )
}
