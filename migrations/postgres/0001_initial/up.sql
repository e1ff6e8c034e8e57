-- Times are microseconds since 1970. Every link between two things carries their tenant in its
-- foreign keys, so a link across tenants cannot be stored. A `*_key` column holds folded text.

-- One row. Each write locks it first, which puts all writes in one order.
CREATE TABLE head (
    id INTEGER PRIMARY KEY CHECK (id = 1),
    revision BIGINT NOT NULL,
    last_id UUID NOT NULL,
    -- The newest audit event that retention has deleted.
    pruned_id UUID
);
INSERT INTO head VALUES (1, 0, '00000000-0000-0000-0000-000000000000', NULL);

CREATE TABLE tenants (
    id UUID PRIMARY KEY,
    parent_id UUID REFERENCES tenants (id),
    -- The ids from the root down to this tenant, 16 bytes each.
    path BYTEA NOT NULL UNIQUE,
    external_id TEXT COLLATE "C" UNIQUE,
    name TEXT NOT NULL,
    name_key TEXT COLLATE "C" NOT NULL,
    search_key TEXT NOT NULL,
    suspended BOOLEAN NOT NULL,
    catalogs TEXT NOT NULL,
    default_repository_id UUID,
    version INTEGER NOT NULL,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    modified_at BIGINT NOT NULL,
    modified_by_type TEXT NOT NULL,
    modified_by UUID NOT NULL
);
CREATE UNIQUE INDEX tenants_one_root ON tenants ((parent_id IS NULL)) WHERE parent_id IS NULL;
CREATE INDEX tenants_by_parent ON tenants (parent_id, id);

CREATE TABLE repositories (
    id UUID PRIMARY KEY,
    tenant_id UUID NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    external_id TEXT COLLATE "C",
    name TEXT NOT NULL,
    name_key TEXT COLLATE "C" NOT NULL,
    version INTEGER NOT NULL,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    modified_at BIGINT NOT NULL,
    modified_by_type TEXT NOT NULL,
    modified_by UUID NOT NULL,
    UNIQUE (tenant_id, id),
    UNIQUE (tenant_id, external_id)
);
ALTER TABLE tenants
    ADD FOREIGN KEY (id, default_repository_id) REFERENCES repositories (tenant_id, id)
    DEFERRABLE INITIALLY DEFERRED;

CREATE TABLE skills (
    id UUID PRIMARY KEY,
    tenant_id UUID NOT NULL,
    repository_id UUID NOT NULL,
    external_id TEXT COLLATE "C",
    name TEXT NOT NULL,
    UNIQUE (tenant_id, id),
    UNIQUE (tenant_id, external_id),
    FOREIGN KEY (tenant_id, repository_id) REFERENCES repositories (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX skills_by_repository ON skills (repository_id, tenant_id);

CREATE TABLE roles (
    id UUID PRIMARY KEY,
    tenant_id UUID NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    external_id TEXT COLLATE "C",
    built_in_key TEXT COLLATE "C",
    name TEXT NOT NULL,
    name_key TEXT COLLATE "C" NOT NULL,
    description TEXT,
    scope TEXT NOT NULL,
    community_id TEXT,
    cascades BOOLEAN NOT NULL,
    repository_id UUID,
    skill_mode TEXT NOT NULL,
    -- It was once granted, or was included by a role that no longer does. Only the guards read it.
    was_held BOOLEAN NOT NULL DEFAULT FALSE,
    archived_at BIGINT,
    archived_by_type TEXT,
    archived_by UUID,
    version INTEGER NOT NULL,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    modified_at BIGINT NOT NULL,
    modified_by_type TEXT NOT NULL,
    modified_by UUID NOT NULL,
    UNIQUE (tenant_id, id),
    UNIQUE (tenant_id, external_id),
    UNIQUE (tenant_id, built_in_key),
    FOREIGN KEY (tenant_id, repository_id) REFERENCES repositories (tenant_id, id)
        DEFERRABLE INITIALLY DEFERRED
);
CREATE UNIQUE INDEX roles_unique_name ON roles (tenant_id, name_key) WHERE archived_at IS NULL;
CREATE INDEX roles_by_name ON roles (tenant_id, name_key, id);
CREATE INDEX roles_by_external_id ON roles (external_id) WHERE external_id IS NOT NULL;

CREATE TABLE role_permissions (
    tenant_id UUID NOT NULL,
    role_id UUID NOT NULL,
    name TEXT COLLATE "C" NOT NULL,
    -- Tells apart the entries of one name. A condition is too long to be part of a key.
    variant INTEGER NOT NULL,
    condition TEXT,
    PRIMARY KEY (role_id, name, variant),
    FOREIGN KEY (tenant_id, role_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX role_permissions_by_name ON role_permissions (name, tenant_id);

CREATE TABLE role_includes (
    tenant_id UUID NOT NULL,
    role_id UUID NOT NULL,
    included_id UUID NOT NULL CHECK (included_id <> role_id),
    PRIMARY KEY (role_id, included_id),
    FOREIGN KEY (tenant_id, role_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, included_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX role_includes_upward ON role_includes (included_id, role_id);

CREATE TABLE role_skills (
    tenant_id UUID NOT NULL,
    role_id UUID NOT NULL,
    skill_id UUID NOT NULL,
    PRIMARY KEY (role_id, skill_id),
    FOREIGN KEY (tenant_id, role_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, skill_id) REFERENCES skills (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX role_skills_by_skill ON role_skills (skill_id);

CREATE TABLE actors (
    id UUID PRIMARY KEY,
    tenant_id UUID NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    actor_type TEXT NOT NULL,
    external_id TEXT COLLATE "C",
    name TEXT NOT NULL,
    name_key TEXT COLLATE "C" NOT NULL,
    search_key TEXT NOT NULL,
    active BOOLEAN NOT NULL,
    attributes TEXT NOT NULL,
    subject TEXT COLLATE "C",
    email TEXT,
    given_name TEXT,
    family_name TEXT,
    profile TEXT NOT NULL,
    version INTEGER NOT NULL,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    modified_at BIGINT NOT NULL,
    modified_by_type TEXT NOT NULL,
    modified_by UUID NOT NULL,
    UNIQUE (tenant_id, id)
);
CREATE UNIQUE INDEX actors_by_external_id ON actors (external_id, tenant_id)
    WHERE external_id IS NOT NULL;
CREATE UNIQUE INDEX actors_by_subject ON actors (subject, tenant_id) WHERE subject IS NOT NULL;
CREATE INDEX actors_by_name ON actors (tenant_id, name_key, id);
CREATE INDEX service_actors ON actors (tenant_id, id) WHERE actor_type <> 'USER';

CREATE TABLE credentials (
    id UUID PRIMARY KEY,
    tenant_id UUID NOT NULL,
    actor_id UUID NOT NULL,
    secret_hash BYTEA NOT NULL UNIQUE,
    description TEXT,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    FOREIGN KEY (tenant_id, actor_id) REFERENCES actors (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX credentials_by_actor ON credentials (actor_id, id);

CREATE TABLE actor_groups (
    id UUID PRIMARY KEY,
    tenant_id UUID NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    external_id TEXT COLLATE "C",
    name TEXT NOT NULL,
    name_key TEXT COLLATE "C" NOT NULL,
    description TEXT,
    version INTEGER NOT NULL,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    modified_at BIGINT NOT NULL,
    modified_by_type TEXT NOT NULL,
    modified_by UUID NOT NULL,
    UNIQUE (tenant_id, id),
    UNIQUE (tenant_id, external_id),
    UNIQUE (tenant_id, name_key)
);

CREATE TABLE group_members (
    tenant_id UUID NOT NULL,
    group_id UUID NOT NULL,
    actor_id UUID NOT NULL,
    PRIMARY KEY (actor_id, group_id),
    FOREIGN KEY (tenant_id, group_id) REFERENCES actor_groups (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, actor_id) REFERENCES actors (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX group_members_by_group ON group_members (group_id, actor_id);

CREATE TABLE actor_grants (
    tenant_id UUID NOT NULL,
    actor_id UUID NOT NULL,
    role_id UUID NOT NULL,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    PRIMARY KEY (actor_id, role_id),
    FOREIGN KEY (tenant_id, actor_id) REFERENCES actors (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, role_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX actor_grants_by_role ON actor_grants (role_id, created_at, actor_id, expires_at);

CREATE TABLE group_grants (
    tenant_id UUID NOT NULL,
    group_id UUID NOT NULL,
    role_id UUID NOT NULL,
    expires_at BIGINT,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL,
    PRIMARY KEY (group_id, role_id),
    FOREIGN KEY (tenant_id, group_id) REFERENCES actor_groups (tenant_id, id) ON DELETE CASCADE,
    FOREIGN KEY (tenant_id, role_id) REFERENCES roles (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX group_grants_by_role ON group_grants (role_id, created_at, group_id, expires_at);

CREATE VIEW grants AS
    SELECT tenant_id, actor_id AS grantee_id, FALSE AS to_group, role_id, expires_at,
        created_at, created_by_type, created_by
    FROM actor_grants
    UNION ALL
    SELECT tenant_id, group_id, TRUE, role_id, expires_at, created_at, created_by_type, created_by
    FROM group_grants;

-- No foreign keys, because events outlive their actor and their tenant.
CREATE TABLE audit_events (
    revision BIGINT PRIMARY KEY,
    id UUID NOT NULL UNIQUE,
    tenant_path BYTEA NOT NULL,
    action TEXT NOT NULL,
    target_id TEXT COLLATE "C" NOT NULL,
    before_json TEXT,
    after_json TEXT,
    request_id TEXT,
    -- The cached facts that the change made stale, as JSON; NULL for all of them.
    touched TEXT,
    created_at BIGINT NOT NULL,
    created_by_type TEXT NOT NULL,
    created_by UUID NOT NULL
);
CREATE INDEX audit_events_by_tenant ON audit_events (tenant_path, id);
CREATE INDEX audit_events_by_target ON audit_events (target_id, id);

-- The keys that sign our own tokens, shared by all replicas.
CREATE TABLE signing_keys (
    id TEXT PRIMARY KEY,
    private_key BYTEA NOT NULL,
    created_at BIGINT NOT NULL
);
