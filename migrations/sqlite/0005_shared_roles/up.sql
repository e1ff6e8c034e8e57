-- A link is a row with a `source_id`. It has no permissions of its own, and its `protected` is
-- not used. Its other columns and its includes are kept in step with the source's.
ALTER TABLE roles ADD COLUMN shared BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE roles ADD COLUMN protected BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE roles ADD COLUMN source_id BLOB REFERENCES roles (id);
CREATE INDEX shared_roles ON roles (tenant_id) WHERE shared;
CREATE UNIQUE INDEX links_by_source ON roles (source_id, tenant_id) WHERE source_id IS NOT NULL;
CREATE INDEX links_by_tenant ON roles (tenant_id, source_id) WHERE source_id IS NOT NULL;

ALTER TABLE tenants ADD COLUMN strict_permissions BOOLEAN NOT NULL DEFAULT FALSE;
CREATE TABLE declared_permissions (
    tenant_id BLOB NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    name TEXT NOT NULL,
    description TEXT,
    group_name TEXT,
    PRIMARY KEY (tenant_id, name)
) WITHOUT ROWID;

-- The program fills it in, for the rows of `actors_unkeyed`: see src/store/keys.rs.
ALTER TABLE actors ADD COLUMN email_key TEXT;
CREATE INDEX actors_by_email ON actors (email_key, tenant_id) WHERE email_key IS NOT NULL;
UPDATE actors SET search_key = '' WHERE email IS NOT NULL AND substr(search_key, 1, 1) = 'X';

-- One row for each `Idempotency-Key`. Its `id` is a hash of the caller, the operation and the key.
CREATE TABLE kept_replies (
    id BLOB PRIMARY KEY,
    -- Tells the request that has the key from others that came with it.
    owner BLOB NOT NULL,
    request_hash BLOB NOT NULL,
    -- The caller's gateway permissions at the time, one bit for each.
    rights BIGINT NOT NULL,
    -- NULL while the request runs, and empty if its reply could not be kept.
    reply TEXT,
    created_at BIGINT NOT NULL
);
CREATE INDEX kept_replies_by_age ON kept_replies (created_at);

-- Tenants, roles and groups that are gone, but whose rows in other tables are not: see src/store/debris.rs.
CREATE TABLE debris (
    id BLOB PRIMARY KEY,
    kind TEXT NOT NULL,
    deleted_at BIGINT NOT NULL,
    deleted_by_type TEXT NOT NULL,
    deleted_by BLOB NOT NULL
) WITHOUT ROWID;
