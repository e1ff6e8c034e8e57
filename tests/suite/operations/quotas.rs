//! `--tenant-quota`.

use serde_json::{Value, json};

use super::rig::{create_group, serve};
use crate::support::{Client, Database, Payload, Tenant, text};

async fn create(client: &Client, noun: &str, input: Value) -> Payload {
    let input = json!({"input": input});
    client.mutate(&format!("create{noun}"), input).await
}

fn is_over(payload: &Payload, quota: &str) {
    assert_eq!(payload.code(), "INVALID");
    let message = text(&payload.error()["message"]);
    assert!(message.contains(&format!("quota {quota},")), "{message}");
}

#[tokio::test]
async fn things_count_for_a_tenant_with_all_below_it_and_for_no_other() {
    let database = Database::new().await;
    let quotas = "tenants=2,actors=3,credentials=3,groups=1,roles=1,repositories=1";
    let server = serve(&database, &["--tenant-quota", quotas]);
    let acme = Tenant::create(&server.root, json!({"name": "Acme"})).await;
    let globex = Tenant::create(&server.root, json!({"name": "Globex"})).await;
    let below = acme.child("Below").await;

    for (noun, quota) in [
        ("Tenant", "tenants=2"),
        ("User", "actors=3"),
        ("Group", "groups=1"),
        ("Role", "roles=1"),
        ("Repository", "repositories=1"),
    ] {
        let last = below.admin.create(noun, json!({"name": "Last"})).await;

        let surplus = json!({"name": "Surplus"});
        for admin in [&acme.admin, &below.admin, &server.root.in_tenant(&acme.id)] {
            is_over(&create(admin, noun, surplus.clone()).await, quota);
        }
        globex.admin.create(noun, surplus.clone()).await;
        for name in ["One", "Two", "Three"] {
            server.root.create(noun, json!({"name": name})).await;
        }
        let deletion = format!("delete{}", noun.replace("User", "Actor"));
        below
            .admin
            .mutate(&deletion, json!({"id": last}))
            .await
            .ok();
        acme.admin.create(noun, surplus).await;
    }
    let key = json!({"actorId": acme.admin.id});
    acme.admin
        .mutate("createCredential", key.clone())
        .await
        .ok();
    let surplus = acme.admin.mutate("createCredential", key).await;
    is_over(&surplus, "credentials=3");
}

#[tokio::test]
async fn a_tenant_over_its_quota_of_links_can_still_swap_and_remove_them() {
    let database = Database::new().await;
    let free = serve(&database, &[]);
    let acme = Tenant::create(&free.root, json!({"name": "Acme"})).await;
    let (role, other) = (acme.role("A", &["a", "b"]).await, acme.role("B", &[]).await);
    let (ada, bob) = (
        acme.user("ada", &[&role]).await,
        acme.user("bob", &[]).await,
    );
    let staff = json!({"name": "Staff", "memberIds": [ada]});
    let staff = acme.admin.create("Group", staff).await;
    let skills = json!({"name": "Tools", "skills": [{"name": "saw", "externalId": "saw"}]});
    let tools = acme.admin.create("Repository", skills.clone()).await;
    let quotas = "grants=0,members=0,permissions=0,skills=0";
    let bound = serve(&database, &["--tenant-quota", quotas]);
    let admin = acme.admin.at(&bound.root.url);

    let (permission, skill) = (json!([{"name": "c"}]), json!([{"name": "axe"}]));
    let edits = [
        (
            "User",
            &ada,
            "grants=0",
            json!({"roleIds": [role, other]}),
            json!({"roleIds": [other]}),
        ),
        (
            "Group",
            &staff,
            "members=0",
            json!({"addMemberIds": [bob]}),
            json!({"addMemberIds": [bob], "removeMemberIds": [ada]}),
        ),
        (
            "Role",
            &role,
            "permissions=0",
            json!({"addPermissions": permission}),
            json!({"addPermissions": permission, "removePermissions": ["a"]}),
        ),
        (
            "Repository",
            &tools,
            "skills=0",
            json!({"addSkills": skill}),
            json!({"addSkills": skill, "removeSkillIds": ["saw"]}),
        ),
    ];
    for (noun, id, quota, growth, swap) in edits {
        is_over(&admin.update(noun, id, growth).await, quota);
        admin.update(noun, id, swap).await.ok();
    }
    for (noun, quota, input) in [
        ("User", "grants=0", json!({"name": "N", "roleIds": [role]})),
        ("Group", "grants=0", json!({"name": "N", "roleIds": [role]})),
        (
            "Group",
            "members=0",
            json!({"name": "N", "memberIds": [ada]}),
        ),
        (
            "Role",
            "permissions=0",
            json!({"name": "N", "permissions": permission}),
        ),
        (
            "Repository",
            "skills=0",
            json!({"name": "N", "skills": skill}),
        ),
    ] {
        is_over(&create(&admin, noun, input).await, quota);
    }
    create_group(&admin, "N").await.ok();
    admin.revoke(&ada, &other).await.ok();
}

#[tokio::test]
async fn links_are_counted_exactly() {
    let database = Database::new().await;
    let quotas = "grants=3,members=2,skills=2,permissions=1000";
    let server = serve(&database, &["--tenant-quota", quotas]);
    // Its administrator has the first grant.
    let acme = Tenant::create(&server.root, json!({"name": "Acme"})).await;
    let (admin, role) = (&acme.admin, acme.role("Clerk", &[]).await);
    let (ada, bob) = (
        acme.user("ada", &[&role]).await,
        acme.user("bob", &[]).await,
    );
    let staff = json!({"name": "Staff", "memberIds": [ada, bob], "roleIds": [role]});
    admin.create("Group", staff).await;
    let tools = json!({"name": "Tools", "skills": [{"name": "saw"}, {"name": "axe"}]});
    admin.create("Repository", tools).await;
    let names = (0..600).map(|number| json!({"name": format!("p{number}")}));
    let large = |name| json!({"name": name, "permissions": Value::from_iter(names.clone())});
    admin.create("Role", large("Large")).await;

    is_over(&admin.grant(&bob, &role).await, "grants=3");
    let more = json!({"name": "More", "memberIds": [ada]});
    is_over(&create(admin, "Group", more).await, "members=2");
    let more = json!({"name": "More", "skills": [{"name": "awl"}]});
    is_over(&create(admin, "Repository", more).await, "skills=2");
    is_over(
        &create(admin, "Role", large("More")).await,
        "permissions=1000",
    );
}

#[tokio::test]
async fn racing_changes_in_one_tenant_stop_at_the_quota() {
    let database = Database::new().await;
    let servers = [(); 2].map(|()| serve(&database, &["--tenant-quota", "groups=5"]));
    let acme = Tenant::create(&servers[0].root, json!({"name": "Acme"})).await;

    let racing = (0..20).map(async |number: usize| {
        let admin = acme.admin.at(&servers[number % 2].root.url);
        create_group(&admin, &number.to_string()).await
    });
    futures_util::future::join_all(racing).await;

    let stored = acme.admin.get("{ tenant { groups { totalCount } } }").await;
    assert_eq!(stored["tenant"]["groups"]["totalCount"], 5);
}

#[tokio::test]
async fn a_quota_of_an_unknown_kind_is_refused_at_start() {
    let database = Database::new().await;
    let mut serve = database.command("serve");

    let output = serve.args(["--tenant-quota", "users=5"]).output().unwrap();

    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the kinds are tenants, actors"));
}
