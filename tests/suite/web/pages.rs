//! What the server sends for the console and GraphiQL.

use reqwest::{Response, StatusCode};
use rolegate::authn::Oidc;
use url::Url;

use crate::support::TestApp;

async fn get(app: &TestApp, path: &str) -> Response {
    app.anonymous().http("GET", path).send().await.unwrap()
}

fn header(response: &Response, name: &str) -> String {
    response.headers()[name].to_str().unwrap().to_owned()
}

fn links(html: &str) -> impl Iterator<Item = &str> {
    let after = |attribute| html.split(attribute).skip(1);
    let values = after(" href=\"").chain(after(" src=\""));
    values.map(|rest| rest.split('"').next().unwrap())
}

#[tokio::test]
async fn every_page_links_to_files_that_are_served() {
    let app = TestApp::start().await;
    for path in ["/console", "/console/", "/console/a/roles/b", "/graphiql"] {
        let page: Url = format!("{}{path}", app.url).parse().unwrap();
        let html = get(&app, path).await.text().await.unwrap();
        assert!(links(&html).any(|link| link.ends_with("/main.js")));
        for link in links(&html).filter(|link| !link.starts_with("https:")) {
            let file = get(&app, page.join(link).unwrap().path()).await;
            let expected = match link.rsplit('.').next().unwrap() {
                "js" => "text/javascript",
                "css" => "text/css",
                _ => "image/svg",
            };
            assert_eq!(file.status(), StatusCode::OK, "{link} from {path}");
            assert!(header(&file, "content-type").starts_with(expected));
        }
    }
}

#[tokio::test]
async fn both_pages_have_a_strict_policy() {
    let app = TestApp::start().await;
    for path in ["/console", "/graphiql"] {
        let page = get(&app, path).await;
        let policy = header(&page, "content-security-policy");

        assert!(policy.starts_with("default-src 'none';"), "{policy}");
        assert!(policy.contains("frame-ancestors 'none'"), "{policy}");
        assert!(!policy.contains("unsafe") && !policy.contains('*'));
        assert_eq!(header(&page, "referrer-policy"), "no-referrer");
    }
}

#[tokio::test]
async fn only_the_callback_may_reach_beyond_the_provider() {
    let app = TestApp::start_with(|_, settings| {
        settings.authn.oidc = Some(Oidc {
            issuer: "http://127.0.0.1:1/realm".into(),
            audience: "\"><script>".into(),
        });
    })
    .await;
    let (page, callback) = (
        get(&app, "/console").await,
        get(&app, "/console/callback").await,
    );

    let policy = |page| header(page, "content-security-policy");
    assert!(policy(&page).contains("connect-src 'self' http://127.0.0.1:1;"));
    assert!(policy(&callback).contains("connect-src 'self' http://127.0.0.1:1 https:;"));
    let html = page.text().await.unwrap();
    assert!(html.contains("&quot;>&lt;script>") && !html.contains("<script>"));
}

#[tokio::test]
async fn an_unchanged_file_is_not_sent_again() {
    let app = TestApp::start().await;
    let tag = header(&get(&app, "/assets/console/main.js").await, "etag");
    let ask = |path| {
        let request = app.anonymous().http("GET", path);
        request.header("if-none-match", &tag).send()
    };

    let same = ask("/assets/console/main.js").await.unwrap();
    let other = ask("/assets/graphiql/main.js").await.unwrap();

    assert_eq!(same.status(), StatusCode::NOT_MODIFIED);
    assert_eq!(other.status(), StatusCode::OK);
}

#[tokio::test]
async fn the_root_leads_to_the_console_and_other_files_are_not_served() {
    let app = TestApp::start().await;

    assert_eq!(header(&get(&app, "/").await, "location"), "console");
    for path in ["/assets/package.json", "/assets/..%2FCargo.toml"] {
        assert_eq!(get(&app, path).await.status(), StatusCode::NOT_FOUND);
    }
}
