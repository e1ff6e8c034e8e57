//! Tulip's list and get.

use reqwest::header::HeaderValue;
use rolegate::graphql::Api;
use rolegate::model::{Call, Identity, Reference};
use serde_json::json;

use super::{each, get, shapes};
use crate::support::{Client, Reply, Tenant, TestApp, text};

const ROLES: &str = "/api/users/v1/roles";

async fn plant() -> (TestApp, Tenant) {
    let app = TestApp::start().await;
    let plant = Tenant::create(
        &app.root,
        json!({"name": "Plant", "catalogs": ["TULIP", "OCS"]}),
    )
    .await;
    (app, plant)
}

async fn names(client: &Client, query: &str) -> Vec<String> {
    each(
        &get(client, &format!("{ROLES}?{query}")).await.body["items"],
        "name",
    )
}

#[tokio::test]
async fn the_view_holds_the_14_stock_roles_and_custom_ones_only() {
    let (_app, plant) = plant().await;
    plant
        .role_with("Kept", &[], json!({"externalId": "g56RCoZCtzv7borvp"}))
        .await;
    let unfit = plant
        .role_with("Unfit", &[], json!({"externalId": "not-tulip"}))
        .await;
    plant
        .admin
        .update("Role", "owner", json!({"externalId": "abc"}))
        .await
        .ok();

    let page = get(&plant.admin, ROLES).await.body;

    let stock = "operator operator-with-registration shop-floor-operator apps-approver-admin \
        apps-builder-admin apps-admin tables-admin connectors-admin shop-floor-admin viewer \
        viewer-with-player admin workspace-owner owner";
    let expected: Vec<_> = stock
        .split(' ')
        .chain(["g56RCoZCtzv7borvp", &unfit])
        .collect();
    assert_eq!(each(&page["items"], "id"), expected);
    assert_eq!(page["count"], 16);
    for item in page["items"].as_array().unwrap() {
        assert_eq!(
            &get(&plant.admin, &format!("{ROLES}/{}", text(&item["id"])))
                .await
                .body,
            item
        );
    }
    let below = plant.child("Line").await.role("Below", &[]).await;
    for id in ["account-member", "account-viewer", "unknown", &below] {
        let reply = get(&plant.admin, &format!("{ROLES}/{id}")).await;
        assert_eq!(
            (reply.status, text(&reply.body["errorCode"])),
            (404, "generic.notFound".into())
        );
    }
}

#[tokio::test]
async fn search_filter_and_archived_combine() {
    let (_app, plant) = plant().await;
    plant.role("Night VIEWER 50%", &[]).await;
    let old = plant.role("Old viewer", &[]).await;
    for id in [old.as_str(), "viewer"] {
        plant
            .admin
            .mutate("archiveRole", json!({"id": id}))
            .await
            .ok();
    }
    for (query, expected) in [
        (
            "search=viewer",
            vec!["Viewer with Player", "Night VIEWER 50%"],
        ),
        ("search=%25", vec!["Night VIEWER 50%"]),
        (
            "search=viewer&archived=false&filter=isCustom+eq+false",
            vec!["Viewer with Player"],
        ),
        ("archived=true", vec!["Viewer", "Old viewer"]),
        (
            "archived=true&filter=(%20isCustom%20%20EQ%20True)",
            vec!["Old viewer"],
        ),
        ("archived=true&offset=1&limit=1", vec!["Old viewer"]),
    ] {
        assert_eq!(names(&plant.admin, query).await, expected, "{query}");
    }
    let stock = get(&plant.admin, &format!("{ROLES}/viewer")).await.body;
    assert_eq!(
        stock["archived"]["by"],
        json!({"type": "client", "id": plant.admin.id})
    );
}

#[tokio::test]
async fn page_links_are_absolute_keep_the_parameters_and_stop_at_the_ends() {
    let (app, plant) = plant().await;
    let query = "search=admin&filter=isCustom+eq+false";
    let mut pages = vec![
        get(&plant.admin, &format!("{ROLES}?{query}&limit=3"))
            .await
            .body,
    ];
    let follow = async |link| {
        get(&plant.admin, text(&link).strip_prefix(&app.url).unwrap())
            .await
            .body
    };
    while let Some(link) = pages.last().unwrap().get("nextPage").cloned() {
        pages.push(follow(link).await);
    }

    let walked: Vec<_> = pages
        .iter()
        .flat_map(|page| each(&page["items"], "name"))
        .collect();
    assert_eq!((pages.len(), walked), (3, names(&plant.admin, query).await));
    assert_eq!(pages[0].get("prevPage"), None);
    assert_eq!(follow(pages[2]["prevPage"].clone()).await, pages[1]);
    let counted = get(&plant.admin, &format!("{ROLES}?limit=0&offset=1"))
        .await
        .body;
    assert_eq!(counted, json!({"items": [], "count": 14, "errors": []}));
}

#[tokio::test]
async fn stamps_show_every_type_of_actor() {
    let (app, plant) = plant().await;
    let roles = ["account-administrator"];
    let mut identities = vec![Identity::System];
    let ada =
        json!({"name": "Ada", "subject": "ada", "externalId": "AdaInTulip", "roleIds": roles});
    plant.admin.create("User", ada).await;
    identities.push(Identity::Person {
        subject: Reference::new("ada").alias().unwrap(),
        expires: app
            .directory
            .clock()
            .now()
            .plus(std::time::Duration::from_secs(3_600)),
    });
    for kind in [
        "CLIENT",
        "API_TOKEN",
        "APP_EXCHANGE_API_TOKEN",
        "CELOSX_API_TOKEN",
        "AUTOMATION",
    ] {
        let actor = plant
            .admin
            .create(
                "ServiceActor",
                json!({"name": kind, "type": kind, "roleIds": roles}),
            )
            .await;
        let credential = plant
            .admin
            .mutate("createCredential", json!({"actorId": actor}))
            .await;
        let hash = rolegate::model::SecretHash::of(&text(&credential.value()["secret"]));
        identities.push(Identity::Key {
            hash,
            credential: None,
        });
    }
    let api = Api::new(app.directory.clone());
    for (number, identity) in identities.into_iter().enumerate() {
        let create =
            "mutation($input: CreateRoleInput!) { createRole(input: $input) { role { id } } }";
        let input = json!({"input": {"tenantId": plant.id, "name": number.to_string()}});
        api.run_stored(Call::new(identity), create, input)
            .await
            .unwrap();
    }
    let creators = async |client: &Client| {
        let page = get(client, &format!("{ROLES}?filter=isCustom eq true&limit=7"))
            .await
            .body;
        let items = page["items"].as_array().unwrap().iter();
        items
            .map(|role| role["created"]["by"].clone())
            .collect::<serde_json::Value>()
    };

    let by = creators(&plant.admin).await;
    let types = [
        "instance-init",
        "user",
        "client",
        "api-token",
        "app-exchange-api-token",
        "celosx-api-token",
        "automation",
    ];
    assert_eq!(each(&by, "type"), types);
    assert_eq!(by[1]["id"], "AdaInTulip");

    let roles_only = json!({"permissions": [{"name": "rolegate:roles:read"}]});
    plant
        .admin
        .update("Role", "account-member", roles_only)
        .await
        .ok();
    assert!(text(&creators(&plant.member().await).await[1]["id"]).starts_with("usr_"));
}

#[tokio::test]
async fn each_kind_of_malformed_request_has_its_code() {
    let (_app, plant) = plant().await;
    for query in [
        "limit=-1",
        "limit=1.5",
        "limit=10001",
        "limit=1&limit=2",
        "offset=x",
        "archived=maybe",
        "filter=",
        "filter=isCustom ne true",
        "filter=name eq 'x'",
        "search=%00",
    ] {
        let reply = get(&plant.admin, &format!("{ROLES}?{query}")).await;
        assert_eq!(reply.status, 400, "{query}");
        assert_eq!(reply.body["errorCode"], "generic.invalidParams");
    }
    for path in [ROLES, &format!("{ROLES}/owner")] {
        let request = || plant.admin.http("GET", path);
        let not_utf8 = HeaderValue::from_bytes(b"\xff").unwrap();
        for (request, code, header) in [
            (
                request().bearer_auth("second"),
                "http.multiValueHeader",
                json!("authorization"),
            ),
            (
                request().header("Rolegate-Tenant", not_utf8),
                "http.invalidHeaders",
                json!(null),
            ),
            (
                request()
                    .header("Content-Type", "application/json")
                    .body("{"),
                "http.invalidBodyJson",
                json!(null),
            ),
        ] {
            let reply = Reply::of(request).await;
            shapes::check("GET", path, &reply);
            assert_eq!(
                (reply.status, text(&reply.body["errorCode"])),
                (400, code.into())
            );
            assert_eq!(reply.body["details"]["headerName"], header);
        }
    }
}
