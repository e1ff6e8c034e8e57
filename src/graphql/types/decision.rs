//! `check`: its input and its answer.

use std::sync::Arc;

use async_graphql::{Context, ID, InputObject, InputType, Object, Value};

use super::{DecisionReason, Node, Permission, ResourceRef, wrapper};
use crate::directory::{Answer, Inquiry};
use crate::graphql::fault::{FieldResult, bad_argument};
use crate::graphql::scalars::{Json, reference};
use crate::graphql::session::Session;
use crate::model::{Invalid, JsonObject, PermissionName};
use crate::policy::{self, Carrier, Circumstances, Resource, Route};

/// A question for `check`.
#[derive(InputObject)]
pub struct CheckInput {
    /// Looked up in the tenant, then in its ancestors that the viewer can see. Left out, the viewer.
    actor_id: Option<ID>,
    /// The tenant to ask about. Left out, the call's default tenant.
    tenant_id: Option<ID>,
    /// The permission to ask about.
    permission: String,
    /// The thing that is acted on.
    resource: Option<ResourceInput>,
    /// What conditions see as `context`.
    context: Option<Json>,
}

impl CheckInput {
    /// The library's parser passes over an unknown field, and leaves that to validation.
    pub fn of_value(value: Value) -> Option<Self> {
        let has_only = |value: &Value, known: &[&str]| match value {
            Value::Object(fields) => fields.keys().all(|key| known.contains(&key.as_str())),
            _ => true,
        };
        let Value::Object(fields) = &value else {
            return None;
        };
        let is_known = has_only(
            &value,
            &["actorId", "tenantId", "permission", "resource", "context"],
        ) && (fields.get("resource")).is_none_or(|it| {
            let parent = match it {
                Value::Object(fields) => fields.get("parent"),
                _ => None,
            };
            has_only(it, &["type", "id", "properties", "parent"])
                && parent.is_none_or(|parent| has_only(parent, &["type", "id"]))
        });
        is_known.then(|| <Self as InputType>::parse(Some(value)).ok())?
    }

    pub fn parse(self) -> FieldResult<Inquiry> {
        Ok(Inquiry {
            tenant: self.tenant_id.map(reference),
            subject: self.actor_id.map(reference),
            permission: parse_permission(&self.permission)?,
            circumstances: circumstances(self.resource, self.context)?,
        })
    }
}

/// The thing that is acted on. If it is stored, the grants on it and on its ancestors count.
#[derive(InputObject, Default)]
pub struct ResourceInput {
    /// Left out, the part of the permission before its last `:`.
    #[graphql(name = "type")]
    resource_type: Option<String>,
    /// The application's id for it.
    id: Option<String>,
    /// Anything else about it.
    properties: Option<Json>,
    /// For one that is not stored, the stored resource that it lies in. Conditions see it as `properties.parent`.
    parent: Option<ResourceRef>,
}

pub fn parse_permission(name: &str) -> FieldResult<PermissionName> {
    PermissionName::parse(name).map_err(bad_argument("permission"))
}

pub fn circumstances(
    resource: Option<ResourceInput>,
    context: Option<Json>,
) -> FieldResult<Arc<Circumstances>> {
    let object = |json: Option<Json>, name| {
        json.map_or(Ok(JsonObject::default()), Json::into_object)
            .map_err(bad_argument(name))
    };
    let resource = resource.unwrap_or_default();
    let mut properties = object(resource.properties, "resource.properties")?;
    if let Some(parent) = resource.parent {
        let (mut all, parent) = (
            properties.to_map(),
            parent.parse("resource.parent")?.to_json(),
        );
        if all
            .insert("parent".to_owned(), parent.clone())
            .is_some_and(|other| other != parent)
        {
            let twice = Invalid::new("does not go with another `parent` in `properties`");
            return Err(twice.at("resource.parent").into());
        }
        properties = JsonObject::parse(&all.into()).map_err(bad_argument("resource.properties"))?;
    }
    let resource = Resource::parse(resource.resource_type, resource.id, properties);
    Ok(Arc::new(Circumstances {
        resource: resource.map_err(|(field, invalid)| invalid.at(field))?,
        context: object(context, "context")?,
        ..Circumstances::default()
    }))
}

wrapper!(Decision(Answer));

/// Whether an actor may do something, and why.
#[Object]
impl Decision {
    /// The answer.
    async fn allowed(&self) -> bool {
        self.0.decision.is_allowed()
    }

    /// Why.
    async fn reason(&self) -> DecisionReason {
        self.0.decision.reason().into()
    }

    /// The role's permission that allowed it; null for a no.
    async fn permission(&self) -> Option<Permission> {
        self.route().map(|route| route.entry.clone().into())
    }

    /// The group, if any, then the roles that lead to that permission, and last the resource or tenant
    /// of a scoped grant. Null for a no. Needs
    /// `rolegate:roles:read` and `rolegate:actors:read`, except about oneself.
    async fn path(&self, ctx: &Context<'_>) -> FieldResult<Option<Vec<Node>>> {
        let caller = Session::of(ctx).caller().await?;
        self.0.authorize_route(&caller)?;
        let carrier = self
            .0
            .carrier(&caller)
            .cloned()
            .map(|carrier| match carrier {
                Carrier::Resource(resource) => Node::Resource(resource.into()),
                Carrier::Tenant(tenant) => Node::Tenant(tenant.into()),
            });
        Ok(self.route().map(|route| {
            let group = route
                .group
                .iter()
                .map(|group| Node::Group(group.clone().into()));
            group
                .chain(
                    route
                        .roles
                        .iter()
                        .map(|role| Node::Role(role.clone().into())),
                )
                .chain(carrier)
                .collect()
        }))
    }
}

impl Decision {
    fn route(&self) -> Option<&Route> {
        match &self.0.decision {
            policy::Decision::Allowed(route) => Some(route),
            policy::Decision::Denied(_) => None,
        }
    }
}
