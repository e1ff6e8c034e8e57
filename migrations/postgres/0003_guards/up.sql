-- Events used to list the hashes of keys among the facts that they made stale. NULL is always
-- safe: it makes a cache that has yet to pass the event forget everything.
UPDATE audit_events SET touched = NULL WHERE touched LIKE '%{"Secret":[%';

-- Aliases that give way to the same alias in a tenant above. Nothing shows them to a caller.
CREATE TABLE yielding_aliases (
    tenant_id UUID NOT NULL,
    actor_id UUID NOT NULL,
    alias TEXT NOT NULL,
    PRIMARY KEY (actor_id, alias),
    FOREIGN KEY (tenant_id, actor_id) REFERENCES actors (tenant_id, id) ON DELETE CASCADE
);
