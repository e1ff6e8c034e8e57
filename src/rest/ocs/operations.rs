//! The GraphQL behind the OCS routes.

use crate::rest::request::user_errors;

macro_rules! role {
    () => {
        " id externalId name description scope communityId roleTypeId "
    };
}

macro_rules! user {
    () => {
        " id externalId name email givenName familyName subject profile version
          roles(first: 10000) { pageInfo { hasNextPage endCursor } nodes { id externalId } } "
    };
}

pub const TENANT: &str = "query($tenantId: ID!) {
    tenant(id: $tenantId) { id externalId name suspended created { at } lastModified { at } }
}";

pub const ROLES: &str = concat!(
    "query($tenantId: ID!, $first: Int!, $offset: Int!, $roleTypeId: String) {
        tenant(id: $tenantId) { id externalId
            roles(first: $first, offset: $offset, filter: {roleTypeId: $roleTypeId}) {
                totalCount nodes {",
    role!(),
    "} } } }"
);

pub const ROLE: &str = concat!(
    r#"query($id: ID!, $tenantId: ID) {
        tenant(id: $tenantId) { mayWrite: viewerCan(permission: "rolegate:roles:write") }
        role(id: $id, tenantId: $tenantId) {"#,
    role!(),
    r#"
            archived { at }
            tenant { id externalId mayWrite: viewerCan(permission: "rolegate:roles:write") } } }"#
);

pub const CREATE_ROLE: &str = concat!(
    "mutation($input: CreateRoleInput!) { createRole(input: $input) {
        result: role {",
    role!(),
    "tenant { id externalId } }",
    user_errors!(),
    "} }"
);

pub const PUT_ROLE: &str = concat!(
    "mutation($id: ID!, $input: CreateRoleInput!) { putRole(id: $id, input: $input) {
        result: role {",
    role!(),
    "tenant { id externalId } }",
    user_errors!(),
    "} }"
);

pub const DESCRIBE_ROLE: &str = concat!(
    "mutation($id: ID!, $input: UpdateRoleInput!) { updateRole(id: $id, input: $input) {
        result: role {",
    role!(),
    "tenant { id externalId } }",
    user_errors!(),
    "} }"
);

pub const DELETE_ROLE: &str = concat!(
    "mutation($id: ID!) { deleteRole(id: $id, force: true) {",
    user_errors!(),
    "} }"
);

pub const ROLE_USERS: &str = concat!(
    "query($id: ID!, $tenantId: ID!, $first: Int!, $offset: Int!) {
        role(id: $id, tenantId: $tenantId) {
            users: holders(first: $first, offset: $offset, filter: {isUser: true}) {
                totalCount nodes { ... on User {",
    user!(),
    "} } } } }"
);

pub const USERS: &str = concat!(
    "query($tenantId: ID!, $first: Int!, $offset: Int!) { tenant(id: $tenantId) {
        users(first: $first, offset: $offset) { totalCount nodes {",
    user!(),
    "} } } }"
);

pub const USER: &str = concat!(
    "query($id: ID!, $tenantId: ID!) { user(id: $id, tenantId: $tenantId) {",
    user!(),
    "} }"
);

/// Fails for a caller who could not be shown a new user, before one is made.
pub const MAY_READ_USERS: &str = "query($tenantId: ID!) {
    tenant(id: $tenantId) { users(first: 0) { __typename } roles(first: 0) { __typename } }
}";

pub const CREATE_USER: &str = concat!(
    "mutation($input: CreateUserInput!) { createUser(input: $input) {
        result: user {",
    user!(),
    "}",
    user_errors!(),
    "} }"
);

pub const UPDATE_USER: &str = concat!(
    "mutation($id: ID!, $tenantId: ID!, $version: Int!, $input: UpdateUserInput!) {
        updateUser(id: $id, tenantId: $tenantId, expectedVersion: $version, input: $input) {
            result: user {",
    user!(),
    "}",
    user_errors!(),
    "} }"
);

pub const DELETE_USER: &str = concat!(
    "mutation($id: ID!) { deleteActor(id: $id) {",
    user_errors!(),
    "} }"
);

pub const USER_ROLES: &str = concat!(
    "query($id: ID!, $tenantId: ID!, $first: Int!, $offset: Int!) {
        user(id: $id, tenantId: $tenantId) { tenant { id externalId }
            roles(first: $first, offset: $offset) { totalCount nodes {",
    role!(),
    "} } } }"
);

/// Nothing limits how many roles a user has, so the first page may not be all.
pub const MORE_USER_ROLES: &str = concat!(
    "query($id: ID!, $after: String) { user(id: $id) {
        roles(first: 10000, after: $after) { pageInfo { hasNextPage endCursor } nodes {",
    role!(),
    "} } } }"
);

/// `setRoles` would also take a service actor or a group.
pub const SET_USER_ROLES: &str = concat!(
    "mutation($id: ID!, $tenantId: ID!, $roleIds: [ID!]!) {
        updateUser(id: $id, tenantId: $tenantId, input: {roleIds: $roleIds}) {
            result: user { id tenant { id externalId }
                roles(first: 10000) { pageInfo { hasNextPage endCursor } nodes {",
    role!(),
    "} } }",
    user_errors!(),
    "} }"
);

pub const CLEAR_USER_ROLES: &str = concat!(
    "mutation($id: ID!, $tenantId: ID!) {
        updateUser(id: $id, tenantId: $tenantId, input: {roleIds: []}) {",
    user_errors!(),
    "} }"
);
