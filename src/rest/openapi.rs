//! Writes the OpenAPI 3.1 description from the route table and the types of the bodies.

use serde_json::{Value, json};

use super::request::status_name;
use super::route::{Dialect, Route, parameter_name};
use super::shapes::{Kind, QueryParameter, Schemas};

pub fn document(dialects: &[&Dialect]) -> Value {
    let (mut paths, mut refusals, mut schemas) = (json!({}), json!({}), Schemas::new());
    for dialect in dialects {
        add_refusals(dialect, &mut refusals, &mut schemas);
        for route in dialect.routes {
            paths[route.path][route.method.to_lowercase()] =
                operation(dialect, route, &mut schemas);
        }
    }
    let tags: Vec<_> = dialects.iter().map(|d| json!({"name": d.name})).collect();
    let flow = json!({"tokenUrl": "/identity/connect/token", "scopes": {}});
    let mut document = json!({
        "openapi": "3.1.0",
        "info": {
            "title": "rolegate's legacy REST routes",
            "description": "The role APIs of OCS, Tulip and shiftagent, served from one model.",
            "version": env!("CARGO_PKG_VERSION"),
        },
        "tags": tags,
        "paths": paths,
        "security": [{"bearer": []}, {"basic": []}, {"oauth": []}],
        "components": {
            "schemas": schemas,
            "responses": refusals,
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer", "description": "A key or a JWT."},
                "basic": {
                    "type": "http",
                    "scheme": "basic",
                    "description": "The user is `apikey.2_` and a credential's id; the password is its key.",
                },
                "oauth": {"type": "oauth2", "flows": {"clientCredentials": flow}},
            },
        },
    });
    document.sort_all_objects();
    document
}

fn operation(dialect: &Dialect, route: &Route, schemas: &mut Schemas) -> Value {
    let in_path = route
        .path
        .split('/')
        .filter_map(parameter_name)
        .map(|name| {
            json!({
                "name": name,
                "in": "path",
                "required": true,
                "description": format!("The {name}'s id, as this API shows it."),
                "schema": (dialect.id_schema)(name),
            })
        });
    let mut parameters: Vec<_> = in_path.chain(route.query.iter().map(in_query)).collect();
    if route.method == "POST" {
        parameters.push(json!({
            "name": "Idempotency-Key",
            "in": "header",
            "description": "For 24 hours, the same request with this key gets the first reply again.",
            "schema": {"type": "string", "maxLength": 255},
        }));
    }
    let mut operation = json!({
        "operationId": route.name,
        "summary": route.summary,
        "tags": [dialect.name],
        "parameters": parameters,
        "responses": responses(dialect, route, schemas),
    });
    if let Some(shape) = route.body {
        let content = json!({"application/json": {"schema": shape(schemas)}});
        operation["requestBody"] = json!({"required": true, "content": content});
    }
    operation
}

fn in_query(parameter: &QueryParameter) -> Value {
    let schema = match parameter.kind {
        Kind::Text => json!({"type": "string"}),
        Kind::Guids => json!({"type": "array", "items": {"type": "string", "format": "uuid"}}),
        Kind::Flag => json!({"type": "boolean", "default": false}),
        Kind::Number {
            least,
            most,
            default,
        } => {
            json!({"type": "integer", "minimum": least, "maximum": most, "default": default})
        }
    };
    json!({"name": parameter.name, "in": "query", "description": parameter.meaning, "schema": schema})
}

/// Refusals are the same for all routes of a dialect, so those with a body are described once.
fn responses(dialect: &Dialect, route: &Route, schemas: &mut Schemas) -> Value {
    let (mut responses, has_bodies) = (json!({}), route.method != "HEAD");
    for reply in route.replies {
        let body = reply.body.filter(|_| has_bodies);
        let content = body.map(|shape| ("application/json", shape(schemas)));
        responses[reply.status.to_string()] = response(reply.meaning, content, reply.header);
    }
    let errors = &dialect.errors;
    let of_writes = errors.statuses_of_writes.iter().filter(|_| route.writes());
    for status in errors.statuses.iter().chain(of_writes) {
        responses[status.to_string()] = match has_bodies {
            true => json!({"$ref": format!("#/components/responses/{}{status}", dialect.name)}),
            false => refusal(*status, None),
        };
    }
    responses
}

fn add_refusals(dialect: &Dialect, refusals: &mut Value, schemas: &mut Schemas) {
    let errors = &dialect.errors;
    for status in errors.statuses.iter().chain(errors.statuses_of_writes) {
        let has_body = !errors.statuses_without_body.contains(status);
        let content = has_body.then(|| (errors.media_type, (errors.body)(schemas)));
        refusals[format!("{}{status}", dialect.name)] = refusal(*status, content);
    }
}

fn refusal(status: u16, content: Option<(&str, Value)>) -> Value {
    let header = match status {
        401 => Some("WWW-Authenticate"),
        429 => Some("Retry-After"),
        _ => None,
    };
    response(status_name(status), content, header)
}

fn response(meaning: &str, content: Option<(&str, Value)>, header: Option<&str>) -> Value {
    let mut response = json!({"description": meaning});
    if let Some((media_type, schema)) = content {
        response["content"][media_type]["schema"] = schema;
    }
    if let Some(name) = header {
        response["headers"][name] = json!({"required": true, "schema": {"type": "string"}});
    }
    response
}
