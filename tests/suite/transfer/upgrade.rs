//! Rows that were written before there were sort keys.

use serde_json::json;

use super::desk::Desk;
use crate::support::{TestApp, column};

const TABLES: [&str; 5] = ["tenants", "actors", "repositories", "roles", "actor_groups"];
const LISTS: [(&str, &str); 5] = [
    ("Tenant", "tenants"),
    ("User", "users"),
    ("Repository", "repositories"),
    ("Role", "roles"),
    ("Group", "groups"),
];

async fn with_one_of_each(names: [&str; 2]) -> (Desk, TestApp) {
    let desk = Desk::new().await;
    let app = desk.serve().await;
    for (noun, _) in LISTS {
        for name in names {
            app.root.create(noun, json!({"name": name})).await;
        }
    }
    (desk, app)
}

async fn undo_the_migration(desk: &Desk) {
    let mut sql = format!(
        "DELETE FROM {} WHERE version = '0002';
        DROP INDEX actors_by_name; DROP INDEX roles_by_name; DROP INDEX actor_groups_by_name;
        CREATE INDEX actors_by_name ON actors (tenant_id, name_key, id);
        CREATE INDEX roles_by_name ON roles (tenant_id, name_key, id);",
        desk.0.migrations()
    );
    for table in TABLES {
        sql += &format!("DROP INDEX {table}_unkeyed; ALTER TABLE {table} DROP COLUMN sort_key;");
        sql += &match table {
            "tenants" | "actors" => format!("UPDATE {table} SET search_key = name_key;"),
            _ => format!("ALTER TABLE {table} DROP COLUMN keyed_name;"),
        };
    }
    desk.0.execute(&sql).await.unwrap();
}

async fn assert_emile_is_found_and_before_eva(app: &TestApp) {
    for (_, list) in LISTS {
        let search = match list {
            "users" | "roles" => "filter: {search: \"emile\"}",
            _ => "search: \"emile\"",
        };
        let lists = format!(
            "{{ found: {list}({search}) {{ nodes {{ name }} }}
                all: {list}(orderBy: NAME_ASC) {{ nodes {{ name }} }} }}"
        );
        let lists = match list {
            "tenants" => app.root.get(&lists).await,
            _ => app.root.get(&format!("{{ tenant {lists} }}")).await["tenant"].take(),
        };
        assert_eq!(column(&lists["found"], "name"), ["Émile"], "{list}");
        let mut all = column(&lists["all"], "name");
        all.retain(|name| name.starts_with(['E', 'É']));
        assert_eq!(all, ["Émile", "Eva"], "{list}");
    }
}

#[tokio::test]
async fn replicas_that_start_together_make_the_keys_and_change_nothing_else() {
    let (desk, app) = with_one_of_each(["Eva", "Émile"]).await;
    let users: String = (0..2_100).map(|n| format!("u{n},Zoë {n}\n")).collect();
    desk.import(&[format!("user,name\n{users}")]).ok();
    let before = (desk.everything(), app.last_change().await);
    drop(app);
    undo_the_migration(&desk).await;

    let apps = tokio::join!(desk.serve(), desk.serve(), desk.serve());

    assert_emile_is_found_and_before_eva(&apps.0).await;
    let query = r#"{ tenant(id: "acme") { users(filter: {search: "zoe"}) { totalCount } } }"#;
    let found = apps.1.root.get(query).await;
    assert_eq!(found["tenant"]["users"]["totalCount"], 2_100);
    assert_eq!((desk.everything(), apps.2.last_change().await), before);
}

#[tokio::test]
async fn what_an_old_replica_wrote_keeps_its_name_and_is_keyed_at_the_next_start() {
    let (desk, app) = with_one_of_each(["Eva", "Zed"]).await;
    for table in TABLES {
        let search_key = match table {
            "tenants" | "actors" => ", search_key = 'émile'",
            _ => "",
        };
        let rename = format!(
            "UPDATE {table} SET name = 'Émile', name_key = 'émile' {search_key} WHERE name = 'Zed'"
        );
        desk.0.execute(&rename).await.unwrap();
    }

    let again = json!({"input": {"name": "ÉMILE"}});
    let refused = app.root.mutate("createRole", again).await;
    assert_eq!(refused.code(), "NAME_CONFLICT");
    assert_emile_is_found_and_before_eva(&desk.serve().await).await;
}
