//! The GraphQL behind the shiftagent routes.

use crate::model::limits;
use crate::rest::request::user_errors;

macro_rules! role {
    () => {
        " id externalId name description tenant { id externalId }
          repository { id externalId } effectiveRepository { id externalId }
          skillAccess { mode skillIds } created { at } lastModified { at } "
    };
}

pub const ROLE: &str = concat!("query($id: ID!) { role(id: $id) {", role!(), "} }");

pub const ROLES: &str =
    concat!(
    "query($tenantId: ID!, $name: String, $first: Int, $last: Int, $afterId: ID, $beforeId: ID) {
        tenant(id: $tenantId) {
            page: roles(first: $first, last: $last, afterId: $afterId, beforeId: $beforeId,
                        filter: {name: $name}) {
                pageInfo { hasNextPage hasPreviousPage } nodes {", role!(), "} } } }"
);

pub const ROLE_SKILLS: &str =
    "query($id: ID!, $first: Int, $last: Int, $afterId: ID, $beforeId: ID) { role(id: $id) {
        page: effectiveSkills(first: $first, last: $last, afterId: $afterId, beforeId: $beforeId) {
            pageInfo { hasNextPage hasPreviousPage } nodes { id externalId name } } } }";

/// Only for spelling ids, which never change, so it need not share the roles' snapshot.
pub const SKILL_IDS: &str =
    "query($id: ID!) { repository(id: $id) { skills(first: 10000) { nodes { id externalId } } } }";

const _: () = assert!(
    limits::SKILLS_IN_REPOSITORY <= 10_000,
    "SKILL_IDS reads one page"
);

/// For spelling the id of what is in the way of a change.
pub const OBSTACLE: &str = "query($id: ID!) { node(id: $id) { id ... on Role { externalId } ... on User { externalId } } }";

/// Fails for a caller who could not be shown a new role, before one is made.
pub const MAY_READ_ROLES: &str =
    "query($tenantId: ID!) { tenant(id: $tenantId) { roles(first: 0) { __typename } } }";

pub const CREATE_ROLE: &str = concat!(
    "mutation($input: CreateRoleInput!) { createRole(input: $input) {
        result: role {",
    role!(),
    "}",
    user_errors!(),
    "} }"
);

pub const UPDATE_ROLE: &str = concat!(
    "mutation($id: ID!, $input: UpdateRoleInput!) { updateRole(id: $id, input: $input) {
        result: role {",
    role!(),
    "}",
    user_errors!(),
    "} }"
);

pub const DELETE_ROLE: &str = concat!(
    "mutation($id: ID!) { deleteRole(id: $id) {",
    user_errors!(),
    "} }"
);

pub const GRANT_ROLE: &str = concat!(
    "mutation($user: ID!, $role: ID!) { grantRole(granteeId: $user, roleId: $role) {",
    user_errors!(),
    "} }"
);

pub const REVOKE_ROLE: &str = concat!(
    "mutation($user: ID!, $role: ID!) { revokeRole(granteeId: $user, roleId: $role) {",
    user_errors!(),
    "} }"
);
