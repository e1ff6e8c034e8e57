use serde_json::json;

use crate::support::{Client, Reply, TestApp};

#[tokio::test]
async fn the_routes_tenant_decides_whatever_the_method_path_or_header() {
    let app = TestApp::start().await;
    let (acme, globex) = (app.tenant("Acme").await, app.tenant("Globex").await);
    let europe = acme.child("Europe").await;
    let reader = acme
        .service(&[&acme
            .role_with("Reader", &["doc:read"], json!({"cascades": true}))
            .await])
        .await;
    let call = async |client: &Client, tenant: &str| {
        Reply::of(client.http(
            "DELETE",
            &format!("/forward-auth/{tenant}/doc%3Aread/any/path?x=1"),
        ))
        .await
    };

    for (caller, route, tenant) in [
        (reader.clone(), acme.id.as_str(), &acme.id),
        (reader.in_tenant(&globex.id), &acme.id, &acme.id),
        (reader.clone(), &europe.id, &europe.id),
        (reader.clone(), "-", &acme.id),
        (reader.in_tenant(&europe.id), "-", &europe.id),
    ] {
        let reply = call(&caller, route).await;
        assert_eq!(reply.status, 200);
        assert_eq!(
            [
                &reply.headers["rolegate-actor"],
                &reply.headers["rolegate-tenant"]
            ],
            [&reader.id, tenant]
        );
    }

    let unknown = call(&globex.admin, "nowhere").await;
    for caller in [
        acme.member().await,
        globex.admin.in_tenant(&globex.id),
        europe.admin,
    ] {
        let reply = call(&caller, &acme.id).await;
        assert_eq!(
            (
                reply.status,
                &reply.body,
                reply.headers.get("rolegate-actor")
            ),
            (403, &unknown.body, None)
        );
    }
    let anonymous = call(&app.anonymous(), &acme.id).await;
    assert!(anonymous.status == 401 && anonymous.headers.contains_key("www-authenticate"));
    assert_eq!(
        Reply::of(acme.admin.http("GET", "/forward-auth/-"))
            .await
            .status,
        403
    );
}
