//! The tables as Diesel sees them, the same on both databases.

use diesel::query_builder::QueryId;
use diesel::sql_types::SqlType;

/// `uuid` on PostgreSQL, and 16 bytes on SQLite. Both sort by those bytes.
#[derive(SqlType, QueryId, Clone, Copy, Debug)]
#[diesel(postgres_type(oid = 2950, array_oid = 2951))]
#[diesel(sqlite_type(name = "Binary"))]
pub struct Uid;

macro_rules! plain_table {
    ($name:ident ($($key:ident),+) { $($columns:tt)+ }) => {
        diesel::table! {
            use diesel::sql_types::*;
            use crate::store::schema::Uid;
            $name ($($key),+) { $($columns)+ }
        }
    };
}

/// A table that ends in the stamp of its creation.
macro_rules! stamped_table {
    ($name:ident $key:tt { $($columns:tt)+ }) => {
        plain_table!($name $key {
            $($columns)+ created_at -> BigInt, created_by_type -> Text, created_by -> Uid,
        });
    };
}

/// A table that ends in the columns of a `History`.
macro_rules! versioned_table {
    ($name:ident { $($columns:tt)+ }) => {
        stamped_table!($name (id) {
            $($columns)+
            version -> Integer, modified_at -> BigInt, modified_by_type -> Text, modified_by -> Uid,
        });
    };
}

plain_table!(head (id) {
    id -> Integer,
    revision -> BigInt,
    last_id -> Uid,
    pruned_id -> Nullable<Uid>,
});

versioned_table!(tenants {
    id -> Uid,
    parent_id -> Nullable<Uid>,
    path -> Binary,
    external_id -> Nullable<Text>,
    name -> Text,
    name_key -> Text,
    sort_key -> Text,
    search_key -> Text,
    suspended -> Bool,
    catalogs -> Text,
    default_repository_id -> Nullable<Uid>,
});

versioned_table!(repositories {
    id -> Uid,
    tenant_id -> Uid,
    external_id -> Nullable<Text>,
    name -> Text,
    name_key -> Text,
    sort_key -> Text,
    keyed_name -> Text,
});

plain_table!(skills (id) {
    id -> Uid,
    tenant_id -> Uid,
    repository_id -> Uid,
    external_id -> Nullable<Text>,
    name -> Text,
});

versioned_table!(roles {
    id -> Uid,
    tenant_id -> Uid,
    external_id -> Nullable<Text>,
    built_in_key -> Nullable<Text>,
    name -> Text,
    name_key -> Text,
    sort_key -> Text,
    keyed_name -> Text,
    description -> Nullable<Text>,
    scope -> Text,
    community_id -> Nullable<Text>,
    cascades -> Bool,
    repository_id -> Nullable<Uid>,
    skill_mode -> Text,
    archived_at -> Nullable<BigInt>,
    archived_by_type -> Nullable<Text>,
    archived_by -> Nullable<Uid>,
});

plain_table!(role_permissions (role_id, name, variant) {
    tenant_id -> Uid,
    role_id -> Uid,
    name -> Text,
    variant -> Integer,
    condition -> Nullable<Text>,
});

plain_table!(role_includes (role_id, included_id) {
    tenant_id -> Uid,
    role_id -> Uid,
    included_id -> Uid,
});

plain_table!(role_skills (role_id, skill_id) {
    tenant_id -> Uid,
    role_id -> Uid,
    skill_id -> Uid,
});

plain_table!(declared_permissions (tenant_id, name) {
    tenant_id -> Uid,
    name -> Text,
    description -> Nullable<Text>,
    group_name -> Nullable<Text>,
});

versioned_table!(actors {
    id -> Uid,
    tenant_id -> Uid,
    actor_type -> Text,
    external_id -> Nullable<Text>,
    name -> Text,
    name_key -> Text,
    sort_key -> Text,
    search_key -> Text,
    active -> Bool,
    attributes -> Text,
    subject -> Nullable<Text>,
    email -> Nullable<Text>,
    email_key -> Nullable<Text>,
    given_name -> Nullable<Text>,
    family_name -> Nullable<Text>,
    profile -> Text,
});

stamped_table!(credentials (id) {
    id -> Uid,
    tenant_id -> Uid,
    actor_id -> Uid,
    secret_hash -> Binary,
    description -> Nullable<Text>,
    expires_at -> Nullable<BigInt>,
});

versioned_table!(actor_groups {
    id -> Uid,
    tenant_id -> Uid,
    external_id -> Nullable<Text>,
    name -> Text,
    name_key -> Text,
    sort_key -> Text,
    keyed_name -> Text,
    description -> Nullable<Text>,
});

plain_table!(group_members (actor_id, group_id) {
    tenant_id -> Uid,
    group_id -> Uid,
    actor_id -> Uid,
});

stamped_table!(actor_grants (actor_id, role_id) {
    tenant_id -> Uid,
    actor_id -> Uid,
    role_id -> Uid,
    expires_at -> Nullable<BigInt>,
});

stamped_table!(group_grants (group_id, role_id) {
    tenant_id -> Uid,
    group_id -> Uid,
    role_id -> Uid,
    expires_at -> Nullable<BigInt>,
});

// A view over the two tables above.
stamped_table!(grants (grantee_id, role_id) {
    tenant_id -> Uid,
    grantee_id -> Uid,
    to_group -> Bool,
    role_id -> Uid,
    expires_at -> Nullable<BigInt>,
});

macro_rules! event_table {
    ($name:ident $key:tt) => {
        stamped_table!($name $key {
            revision -> BigInt,
            id -> Uid,
            tenant_path -> Binary,
            action -> Text,
            target_id -> Text,
            before_json -> Nullable<Text>,
            after_json -> Nullable<Text>,
            request_id -> Nullable<Text>,
            touched -> Nullable<Text>,
        });
    };
}

event_table!(audit_events(revision));
// On PostgreSQL only.
event_table!(audit_backlog(id));

plain_table!(signing_keys (id) {
    id -> Text,
    private_key -> Binary,
    created_at -> BigInt,
});

// The columns that every read wants.
plain_table!(resources (id) {
    id -> Uid,
    tenant_id -> Uid,
    parent_id -> Nullable<Uid>,
    resource_key -> Text,
    name -> Nullable<Text>,
    has_attributes -> Bool,
});

diesel::table! {
    use diesel::sql_types::*;
    use crate::store::schema::Uid;

    #[sql_name = "resources"]
    whole_resources (id) {
        id -> Uid,
        tenant_id -> Uid,
        parent_id -> Nullable<Uid>,
        resource_type -> Text,
        resource_key -> Text,
        name -> Nullable<Text>,
        has_attributes -> Bool,
        height -> BigInt,
        types_below -> BigInt,
        search_key -> Text,
        attributes -> Text,
    }
}

stamped_table!(scoped_grants (id) {
    id -> Uid,
    tenant_id -> Uid,
    grantee_id -> Uid,
    place_id -> Uid,
    role_id -> Uid,
    actor_id -> Nullable<Uid>,
    group_id -> Nullable<Uid>,
    resource_id -> Nullable<Uid>,
    within_id -> Nullable<Uid>,
    expires_at -> Nullable<BigInt>,
});
