//! The tests that an access file has.

use serde_json::{Value, json};

use super::{items, permission, role_id, text};
use crate::client::Result;
use crate::client::yaml::Node;
use crate::model::ResourceKey;

pub(in crate::client) struct Test {
    pub line: usize,
    pub name: Option<String>,
    pub roles: Vec<String>,
    /// Each with the resource that it is granted on, and its line.
    pub roles_on: Vec<(String, ResourceKey, usize)>,
    /// As GraphQL's `PutResourceInput`, each with its line. One may come again, with more.
    pub resources: Vec<(Value, usize)>,
    /// A permission, whether it must be allowed, and its line.
    pub expected: Vec<(String, bool, usize)>,
    pub email: Option<String>,
    pub attributes: Value,
    pub resource: Value,
    pub context: Value,
}

pub(super) fn test(node: &Node) -> Result<Test> {
    let keys = [
        "name",
        "roles",
        "can",
        "cannot",
        "subject",
        "resource",
        "context",
        "rolesOn",
        "resources",
    ];
    let [
        name,
        roles,
        can,
        cannot,
        subject,
        resource,
        context,
        on,
        stored,
    ] = node.fields("A test", keys)?;
    if roles.is_none() && on.is_none() {
        return Err(node.fault("A test needs `roles` or `rolesOn`."));
    }
    let mut expected = Vec::new();
    for (list, what, is_allowed) in [(can, "`can`", true), (cannot, "`cannot`", false)] {
        for item in items(list, what)? {
            expected.push((permission(item)?, is_allowed, item.line));
        }
    }
    if expected.is_empty() {
        return Err(node.fault("A test needs a permission in `can` or `cannot`."));
    }
    let [email, attributes] = subject.map_or(Ok([None; 2]), |it| {
        it.fields("`subject`", ["email", "attributes"])
    })?;
    let keys = ["type", "id", "properties", "parent"];
    let [kind, id, properties, parent] =
        resource.map_or(Ok([None; 4]), |it| it.fields("`resource`", keys))?;
    let (mut roles_on, mut named, mut described) = (Vec::new(), Vec::new(), Vec::new());
    let mut name_of = |node: &Node| key(node).inspect(|key| named.push((key.to_json(), node.line)));
    for (resource, roles) in on.map_or(Ok(&[][..]), |it| it.map("`rolesOn`"))? {
        let resource = name_of(resource)?;
        for role in roles.list("The roles on a resource")? {
            roles_on.push((role_id(role)?, resource.clone(), role.line));
        }
    }
    for (resource, fields) in stored.map_or(Ok(&[][..]), |it| it.map("`resources`"))? {
        let mut input = name_of(resource)?.to_json();
        let [parent, attributes] = match fields.is_null() {
            true => [None; 2],
            false => fields.fields("A resource", ["parent", "attributes"])?,
        };
        input["parent"] = json!(parent.map(&mut name_of).transpose()?.map(|it| it.to_json()));
        input["attributes"] = object(attributes, "`attributes`")?;
        described.push((input, resource.line));
    }
    let parent = parent.map(&mut name_of).transpose()?;
    Ok(Test {
        line: node.line,
        name: text(name, "`name`")?.map(str::to_owned),
        roles_on,
        resources: [named, described].concat(),
        roles: items(roles, "`roles`")?
            .iter()
            .map(role_id)
            .collect::<Result<_>>()?,
        expected,
        email: text(email, "`email`")?.map(str::to_owned),
        attributes: object(attributes, "`attributes`")?,
        resource: json!({
            "type": text(kind, "`type`")?,
            "id": text(id, "`id`")?,
            "properties": object(properties, "`properties`")?,
            "parent": parent.map(|it| it.to_json()),
        }),
        context: object(context, "`context`")?,
    })
}

fn object(node: Option<&Node>, what: &str) -> Result<Value> {
    node.map_or(Ok(json!({})), |it| it.map(what).and(it.json()))
}

fn key(node: &Node) -> Result<ResourceKey> {
    let parts = node.text("A resource")?.split_once(':');
    let (kind, id) = parts.ok_or_else(|| node.fault("A resource is written as `type:id`."))?;
    ResourceKey::parse(kind, id)
        .map_err(|(field, invalid)| node.fault(format!("A resource's {field} {invalid}.")))
}
