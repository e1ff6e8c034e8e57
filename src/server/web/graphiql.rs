//! GraphiQL's page. Its bundles come from this binary if they are in it, else from a CDN.

use uuid::Uuid;

use super::assets;
use super::page::Page;

const BUNDLES: &str = include_str!("../../../web/bundles.txt");
const CDN: &str = "https://cdn.jsdelivr.net/npm";

pub async fn page(has_gateway: bool) -> Page<'static> {
    let mut page = render(assets::names().any(|name| name.starts_with("vendor/")));
    if has_gateway {
        page.head += "<meta name=\"gateway\">\n";
    }
    page
}

fn render(embedded: bool) -> Page<'static> {
    // GraphiQL's dialogs add a style element of their own, which has to carry this.
    let nonce = Uuid::new_v4().simple();
    let (mut scripts, mut styles) = (String::from("'self'"), format!("'self' 'nonce-{nonce}'"));
    let mut head = String::new();
    for line in BUNDLES.lines() {
        let [package, version, path, hash] = line.split(' ').collect::<Vec<_>>()[..] else {
            continue;
        };
        let url = match embedded {
            true => format!("assets/vendor/{package}/{path}"),
            false => format!("{CDN}/{package}@{version}/{path}"),
        };
        let checked = format!("integrity=\"{hash}\" crossorigin=\"anonymous\"");
        let sources = if path.ends_with(".css") {
            head += &format!("<link rel=\"stylesheet\" href=\"{url}\" {checked}>\n");
            &mut styles
        } else {
            head += &format!("<script defer src=\"{url}\" {checked}></script>\n");
            &mut scripts
        };
        if !embedded {
            *sources += &format!(" {url}");
        }
    }
    head += &format!(
        "<link rel=\"stylesheet\" href=\"assets/graphiql/page.css\" nonce=\"{nonce}\">\n\
         <script type=\"module\" src=\"assets/graphiql/main.js\"></script>\n"
    );
    Page {
        title: "GraphiQL · rolegate",
        root: "",
        head,
        allowed: format!(
            "script-src {scripts}; style-src {styles}; img-src 'self' data:; font-src data:; \
             connect-src 'self'"
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fallback_allows_only_the_locked_versions_and_checks_their_hashes() {
        let lock = include_str!("../../../web/package-lock.json");
        let lock: serde_json::Value = serde_json::from_str(lock).unwrap();
        let page = render(false);
        let from_cdn: Vec<_> = page.head.lines().filter(|l| l.contains(CDN)).collect();

        assert_eq!(from_cdn.len(), 4);
        for tag in from_cdn {
            let url = tag.split('"').find(|part| part.starts_with(CDN)).unwrap();
            let (package, rest) = url[CDN.len() + 1..].split_once('@').unwrap();
            let locked = &lock["packages"][format!("node_modules/{package}")]["version"];
            assert_eq!(rest.split('/').next(), locked.as_str());
            assert!(tag.contains("integrity=\"sha384-"), "{tag}");
            assert!(page.allowed.contains(url), "{url}");
        }
        assert_eq!(page.allowed.matches("https:").count(), 4);
    }

    #[test]
    fn the_embedded_page_names_no_other_host() {
        let page = render(true);

        assert_eq!(page.head.matches("assets/vendor/").count(), 4);
        assert!(!page.head.contains("://") && !page.allowed.contains("://"));
    }
}
