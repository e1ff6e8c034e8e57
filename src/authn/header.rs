//! Reading the `Authorization` header.

use axum::http::header::AUTHORIZATION;
use axum::http::{HeaderMap, HeaderName};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

use crate::model::{Error, Result};

/// It has no `Debug`, so that it cannot slip into a log.
pub enum Authorization<'a> {
    Absent,
    Bearer(&'a str),
    Basic { user: String, password: String },
}

impl<'a> Authorization<'a> {
    pub fn of(headers: &'a HeaderMap) -> Result<Self> {
        let value = only(headers, &AUTHORIZATION).map_err(|_| Error::Unauthenticated)?;
        let parsed = value.map_or(Some(Self::Absent), Self::parse);
        parsed.ok_or(Error::Unauthenticated)
    }

    fn parse(value: &'a str) -> Option<Self> {
        let (scheme, credential) = value.split_once(' ')?;
        if scheme.eq_ignore_ascii_case("bearer") {
            return Some(Self::Bearer(credential.trim()));
        }
        if !scheme.eq_ignore_ascii_case("basic") {
            return None;
        }
        let pair = BASE64_STANDARD.decode(credential.trim()).ok()?;
        // No key has a colon, but a client id may.
        let (user, password) = str::from_utf8(&pair).ok()?.rsplit_once(':')?;
        Some(Self::Basic {
            user: user.to_owned(),
            password: password.to_owned(),
        })
    }
}

/// A header's one value. With two, a proxy and we might each believe a different one.
pub fn only<'a>(
    headers: &'a HeaderMap,
    name: &HeaderName,
) -> Result<Option<&'a str>, &'static str> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (_, Some(_)) => Err("is repeated"),
        (Some(value), None) => str::from_utf8(value.as_bytes())
            .map(Some)
            .map_err(|_| "is not UTF-8"),
        (None, None) => Ok(None),
    }
}
