-- Events that were committed with a large import, and have yet to be given their revisions.
CREATE TABLE audit_backlog (LIKE audit_events, PRIMARY KEY (id));

-- The tenants that those events are about. A write looks here, because this table stays small.
CREATE TABLE audit_backlog_tenants (tenant_path BYTEA NOT NULL);
