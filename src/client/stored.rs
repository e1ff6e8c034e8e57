//! Reads what a tenant has now, as far as a file can speak of it.

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::file::Definition;
use super::{Fault, Result, Server, decode};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Tenant {
    pub id: String,
    pub name: String,
    pub strict_permissions: bool,
}

#[derive(Deserialize)]
pub(super) struct Permission {
    pub name: String,
    pub description: Option<String>,
    pub group: Option<String>,
    inherited: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Role {
    pub id: String,
    key: Option<String>,
    pub external_id: Option<String>,
    pub name: String,
    pub shared: bool,
    pub linked: bool,
    archived: Option<Value>,
    description: Option<String>,
    protected: bool,
    pub cascades: bool,
}

const ROLE_FIELDS: &str =
    "id key externalId name shared linked archived { at } description protected cascades";

impl Role {
    /// What a file calls it.
    pub fn alias(&self) -> &str {
        (self.key.as_ref().or(self.external_id.as_ref())).unwrap_or(&self.id)
    }

    pub fn is_archived(&self) -> bool {
        self.archived.is_some()
    }
}

pub(super) async fn tenant(server: &impl Server, id: Option<&str>) -> Result<Tenant> {
    let query = "query($id: ID) { tenant(id: $id) { id name strictPermissions } }";
    let found: Option<_> = decode(server.send(query, json!({"id": id})).await?["tenant"].take())?;
    let id = id.unwrap_or_default();
    found.ok_or_else(|| {
        Fault::new(format!(
            "There is no tenant \"{id}\" that this key can see."
        ))
    })
}

/// The tenant's own.
pub(super) async fn permissions(server: &impl Server, tenant: &str) -> Result<Vec<Permission>> {
    let list = (
        "Tenant",
        "declaredPermissions",
        "",
        "name description group inherited",
    );
    let mut permissions: Vec<Permission> = all(server, tenant, list).await?;
    permissions.retain(|permission| !permission.inherited);
    Ok(permissions)
}

pub(super) async fn roles(server: &impl Server, tenant: &str) -> Result<Vec<Role>> {
    all(
        server,
        tenant,
        ("Tenant", "roles", "filter: {archived: null}", ROLE_FIELDS),
    )
    .await
}

pub(super) async fn definition(server: &impl Server, role: &Role) -> Result<Definition> {
    #[derive(Deserialize)]
    struct Entry {
        name: String,
        condition: Option<String>,
    }
    let entries: Vec<Entry> = all(
        server,
        &role.id,
        ("Role", "permissions", "", "name condition"),
    )
    .await?;
    let includes: Vec<Role> = all(server, &role.id, ("Role", "includes", "", ROLE_FIELDS)).await?;
    Ok(Definition {
        name: role.name.clone(),
        description: role.description.clone(),
        shared: role.shared,
        protected: role.protected,
        cascades: role.cascades,
        includes: includes.iter().map(|it| it.alias().to_owned()).collect(),
        entries: entries
            .into_iter()
            .map(|it| (it.name, it.condition))
            .collect(),
    })
}

/// Every page of one list of the node `id`.
async fn all<T: DeserializeOwned>(
    server: &impl Server,
    id: &str,
    (kind, list, arguments, fields): (&str, &str, &str, &str),
) -> Result<Vec<T>> {
    let query = format!(
        "query($id: ID!, $after: String) {{ node(id: $id) {{ ... on {kind} {{
            list: {list}(first: 1000, after: $after {arguments}) {{
                nodes {{ {fields} }} pageInfo {{ hasNextPage endCursor }} }} }} }} }}"
    );
    let (mut items, mut after) = (Vec::new(), Value::Null);
    loop {
        let data = server
            .send(&query, json!({"id": id, "after": after}))
            .await?;
        let page = &data["node"]["list"];
        items.extend(decode::<Vec<T>>(page["nodes"].clone())?);
        if page["pageInfo"]["hasNextPage"] != true {
            return Ok(items);
        }
        after = page["pageInfo"]["endCursor"].clone();
    }
}
