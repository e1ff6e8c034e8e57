//! The frame and the security headers that both pages share.

use axum::http::header::{
    CACHE_CONTROL, CONTENT_SECURITY_POLICY, REFERRER_POLICY, X_CONTENT_TYPE_OPTIONS,
};
use axum::response::{Html, IntoResponse, Response};

const FORBIDDEN_EVERYWHERE: &str =
    "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

pub struct Page<'a> {
    pub title: &'a str,
    /// The way from the page's URL up to the server's root. Links are relative, so that they
    /// also hold behind a proxy that adds a prefix.
    pub root: &'a str,
    pub head: String,
    /// The directives that say what the page may load.
    pub allowed: String,
}

impl IntoResponse for Page<'_> {
    fn into_response(self) -> Response {
        let (title, root, head) = (self.title, self.root, self.head);
        let policy = format!("{FORBIDDEN_EVERYWHERE}; {}", self.allowed);
        let headers = [
            (CONTENT_SECURITY_POLICY, policy.as_str()),
            (CACHE_CONTROL, "no-store"),
            (REFERRER_POLICY, "no-referrer"),
            (X_CONTENT_TYPE_OPTIONS, "nosniff"),
        ];
        let html = format!(
            r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>{title}</title>
<link rel="icon" href="{root}assets/console/logo.svg">
{head}</head>
<body><noscript>This page needs JavaScript.</noscript></body>
</html>
"#
        );
        (headers, Html(html)).into_response()
    }
}

/// Makes text safe between the double quotes of an attribute.
pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('"', "&quot;")
        .replace('<', "&lt;")
}
