-- `height` and `types_below` only ever grow, so they may overstate what lies below. See
-- src/store/resources.rs. `parent_id` has no foreign key, since a large tree goes from the top down.
CREATE TABLE resources (
    id BLOB PRIMARY KEY,
    tenant_id BLOB NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    parent_id BLOB,
    resource_type TEXT NOT NULL,
    -- The type, a space, and the `externalId`.
    resource_key TEXT NOT NULL,
    name TEXT,
    has_attributes BOOLEAN NOT NULL,
    height BIGINT NOT NULL DEFAULT 0,
    types_below BIGINT NOT NULL DEFAULT 0,
    search_key TEXT NOT NULL,
    attributes TEXT NOT NULL,
    UNIQUE (tenant_id, id),
    UNIQUE (tenant_id, resource_key)
);
CREATE INDEX resources_by_type ON resources (tenant_id, resource_type, id);
CREATE INDEX resources_by_parent ON resources (parent_id, id) WHERE parent_id IS NOT NULL;
CREATE INDEX resources_by_parent_and_type ON resources (parent_id, resource_type, id)
    WHERE parent_id IS NOT NULL;
CREATE INDEX top_resources ON resources (tenant_id, id) WHERE parent_id IS NULL;
CREATE INDEX inner_resources ON resources (parent_id, id, types_below) WHERE height > 0;

-- `grantee_id` and `place_id` each repeat whichever of two columns is set.
CREATE TABLE scoped_grants (
    id BLOB PRIMARY KEY,
    tenant_id BLOB NOT NULL,
    grantee_id BLOB NOT NULL,
    place_id BLOB NOT NULL,
    role_id BLOB NOT NULL,
    actor_id BLOB,
    group_id BLOB,
    resource_id BLOB,
    within_id BLOB REFERENCES tenants (id) ON DELETE CASCADE,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by BLOB NOT NULL,
    UNIQUE (grantee_id, place_id, role_id),
    CHECK ((actor_id IS NULL) <> (group_id IS NULL) AND grantee_id = COALESCE(actor_id, group_id)),
    CHECK ((resource_id IS NULL) <> (within_id IS NULL) AND place_id = COALESCE(resource_id, within_id)),
    CHECK (within_id IS NULL OR group_id IS NULL),
    FOREIGN KEY (tenant_id, role_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, actor_id) REFERENCES actors (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, group_id) REFERENCES actor_groups (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, resource_id) REFERENCES resources (tenant_id, id) ON DELETE CASCADE
) WITHOUT ROWID;
CREATE INDEX scoped_grants_by_role ON scoped_grants (role_id, id);
CREATE INDEX scoped_grants_by_actor ON scoped_grants (actor_id, id) WHERE actor_id IS NOT NULL;
CREATE INDEX scoped_grants_by_group ON scoped_grants (group_id, id) WHERE group_id IS NOT NULL;
CREATE INDEX scoped_grants_by_resource ON scoped_grants (resource_id, id) WHERE resource_id IS NOT NULL;
CREATE INDEX visits_by_tenant ON scoped_grants (within_id, id) WHERE within_id IS NOT NULL;
CREATE INDEX visits_by_actor ON scoped_grants (actor_id) WHERE within_id IS NOT NULL;
CREATE INDEX visits_by_role ON scoped_grants (role_id, within_id) WHERE within_id IS NOT NULL;

CREATE INDEX conditional_permissions ON role_permissions (tenant_id) WHERE condition IS NOT NULL;
