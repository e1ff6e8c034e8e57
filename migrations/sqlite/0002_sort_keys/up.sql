-- `sort_key` orders and finds a name without its accents and invisible characters. The program
-- fills it in, for the rows of the `*_unkeyed` indexes: see src/store/keys.rs.
-- `name_key` and its unique indexes stay as they are, so stored look-alike names still fit.

ALTER TABLE tenants ADD COLUMN sort_key TEXT NOT NULL DEFAULT '';
CREATE INDEX tenants_unkeyed ON tenants (id) WHERE substr(search_key, 1, 1) <> 'X';

ALTER TABLE actors ADD COLUMN sort_key TEXT NOT NULL DEFAULT '';
CREATE INDEX actors_unkeyed ON actors (id) WHERE substr(search_key, 1, 1) <> 'X';
DROP INDEX actors_by_name;
CREATE INDEX actors_by_name ON actors (tenant_id, sort_key, id);

-- `keyed_name` is the name from which `sort_key` was made.
ALTER TABLE repositories ADD COLUMN sort_key TEXT NOT NULL DEFAULT '';
ALTER TABLE repositories ADD COLUMN keyed_name TEXT NOT NULL DEFAULT '';
CREATE INDEX repositories_unkeyed ON repositories (id) WHERE keyed_name <> name;

ALTER TABLE roles ADD COLUMN sort_key TEXT NOT NULL DEFAULT '';
ALTER TABLE roles ADD COLUMN keyed_name TEXT NOT NULL DEFAULT '';
CREATE INDEX roles_unkeyed ON roles (id) WHERE keyed_name <> name;
DROP INDEX roles_by_name;
CREATE INDEX roles_by_name ON roles (tenant_id, sort_key, id);

ALTER TABLE actor_groups ADD COLUMN sort_key TEXT NOT NULL DEFAULT '';
ALTER TABLE actor_groups ADD COLUMN keyed_name TEXT NOT NULL DEFAULT '';
CREATE INDEX actor_groups_unkeyed ON actor_groups (id) WHERE keyed_name <> name;
CREATE INDEX actor_groups_by_name ON actor_groups (tenant_id, sort_key, id);
