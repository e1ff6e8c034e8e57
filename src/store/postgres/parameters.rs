//! libpq's connection parameters, from a URL or `keyword=value` text and the `PG*` variables.
//!
//! The driver has a parser for both forms, but knows half the keywords, no variables, and cannot
//! tell a port that was left out from 5432. No message here repeats a value, which may be a secret.

use std::collections::BTreeMap;

use percent_encoding::percent_decode_str;

use crate::model::Invalid;

/// Each keyword that has an effect, with its variable.
const KEYWORDS: &[(&str, Option<&str>)] = &[
    ("host", Some("PGHOST")),
    ("hostaddr", Some("PGHOSTADDR")),
    ("port", Some("PGPORT")),
    ("dbname", Some("PGDATABASE")),
    ("user", Some("PGUSER")),
    ("password", Some("PGPASSWORD")),
    ("passfile", Some("PGPASSFILE")),
    ("options", Some("PGOPTIONS")),
    ("application_name", Some("PGAPPNAME")),
    ("fallback_application_name", None),
    ("connect_timeout", Some("PGCONNECT_TIMEOUT")),
    ("tcp_user_timeout", None),
    ("keepalives", None),
    ("keepalives_idle", None),
    ("keepalives_interval", None),
    ("keepalives_count", None),
    ("keepalives_retries", None),
    ("target_session_attrs", None),
    ("load_balance_hosts", Some("PGLOADBALANCEHOSTS")),
    ("channel_binding", Some("PGCHANNELBINDING")),
    ("sslmode", Some("PGSSLMODE")),
    ("sslrootcert", Some("PGSSLROOTCERT")),
    ("sslcert", Some("PGSSLCERT")),
    ("sslkey", Some("PGSSLKEY")),
    ("sslnegotiation", Some("PGSSLNEGOTIATION")),
];

/// Keywords without an effect, and the values with which that does no harm; `*` is any. Other
/// values ask for a safeguard or a place that we cannot give, and are refused.
const TOLERATED: &[(&str, &[&str])] = &[
    ("client_encoding", &["*"]),
    ("sslcompression", &["*"]),
    ("krbsrvname", &["*"]),
    ("gsslib", &["*"]),
    ("gssdelegation", &["*"]),
    ("gssencmode", &["disable", "prefer"]),
    ("sslsni", &["1"]),
    ("sslcertmode", &["allow"]),
    ("ssl_min_protocol_version", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("ssl_max_protocol_version", &["TLSv1.3"]),
    ("sslcrl", &[]),
    ("sslcrldir", &[]),
    ("sslpassword", &[]),
    ("requirepeer", &[]),
    ("require_auth", &[]),
    ("service", &[]),
];

/// Values are bytes, because a password need not be UTF-8.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parameters(BTreeMap<String, Vec<u8>>);

impl Parameters {
    /// Whether `text` is meant for PostgreSQL, even if it has a fault, rather than a file's name.
    pub fn are_in(text: &str) -> bool {
        let mut before_signs = text.split('=').rev().skip(1);
        let has_keyword = before_signs.any(|before| {
            let word = before.split_whitespace().next_back().unwrap_or_default();
            is_keyword(&word.to_lowercase())
        });
        has_keyword || after_scheme(text).is_some()
    }

    pub fn read(text: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self, Invalid> {
        let mut parameters = Self::default();
        match after_scheme(text) {
            Some(rest) => parameters.read_url(rest)?,
            None => parameters.read_keywords(text)?,
        }
        for (keyword, name) in KEYWORDS {
            if let Some(value) = name.and_then(&variable) {
                (parameters.0.entry((*keyword).to_owned())).or_insert(value.into());
            }
        }
        // An empty value keeps the variable out, and then means the default.
        parameters.0.retain(|_, value| !value.is_empty());
        parameters.check()?;
        Ok(parameters)
    }

    pub fn bytes(&self, keyword: &str) -> Option<&[u8]> {
        self.0.get(keyword).map(Vec::as_slice)
    }

    pub fn get(&self, keyword: &str) -> Option<String> {
        Some(String::from_utf8_lossy(self.bytes(keyword)?).into_owned())
    }

    /// The items of a list such as `host=a,b`, of which some may be empty.
    pub fn list(&self, keyword: &str) -> Vec<String> {
        let split = |all: String| all.split(',').map(|item| item.trim().to_owned()).collect();
        self.get(keyword).map(split).unwrap_or_default()
    }

    fn check(&self) -> Result<(), Invalid> {
        if let Some(unknown) = self.0.keys().find(|keyword| !is_keyword(keyword)) {
            return Err(Invalid(format!("has an unknown parameter `{unknown}`")));
        }
        for (keyword, harmless) in TOLERATED {
            let is_harmless = |value: String| harmless.iter().any(|h| *h == "*" || *h == value);
            if !self.get(keyword).is_none_or(is_harmless) {
                return Err(Invalid(match harmless.join(" or ") {
                    values if values.is_empty() => format!("has {keyword}, which is not supported"),
                    values => format!("has {keyword}, which is supported only as {values}"),
                }));
            }
        }
        Ok(())
    }

    fn read_keywords(&mut self, text: &str) -> Result<(), Invalid> {
        let mut rest = text.trim_start();
        while !rest.is_empty() {
            let pair = rest
                .split_once('=')
                .map(|(a, b)| (a.trim(), b.trim_start()));
            let (keyword, after) = (pair.filter(|(word, _)| !word.contains(char::is_whitespace)))
                .ok_or_else(|| {
                Invalid::new("has a word without `=`; put a value with spaces in single quotes")
            })?;
            let is_quoted = after.starts_with('\'');
            let (mut characters, mut value) =
                (after[usize::from(is_quoted)..].chars(), String::new());
            loop {
                match characters.next() {
                    Some('\\') => value.extend(characters.next()),
                    Some('\'') if is_quoted => break,
                    None if is_quoted => {
                        return Err(Invalid::new("has a quote that is not closed"));
                    }
                    Some(character) if is_quoted || !character.is_whitespace() => {
                        value.push(character)
                    }
                    _ => break,
                }
            }
            self.0.insert(keyword.to_owned(), value.into());
            rest = characters.as_str().trim_start();
        }
        Ok(())
    }

    /// `[user[:password]@][host[:port],…][/dbname][?keyword=value&…]`
    fn read_url(&mut self, url: &str) -> Result<(), Invalid> {
        // A password may hold a bare `?` or `/`. After both, an `@` is part of the query.
        let (login, rest) = (url.split_once('@'))
            .filter(|(login, _)| !(login.contains('/') && login.contains('?')))
            .unwrap_or(("", url));
        let (user, password) = split(login, ':');
        let (place, query) = split(rest, '?');
        let (hosts, dbname) = split(place, '/');
        let (hosts, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(host_and_port).unzip();
        let ports = match ports.iter().all(|port| port.is_empty()) {
            true => String::new(),
            false => ports.join(","),
        };
        let parts = [user, password, &hosts.join(","), &ports, dbname];
        for (keyword, part) in ["user", "password", "host", "port", "dbname"]
            .iter()
            .zip(parts)
        {
            if !part.is_empty() {
                self.0.insert((*keyword).to_owned(), decode(part));
            }
        }

        let mut given = BTreeMap::<String, Vec<u8>>::new();
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (keyword, value) = match pair.split_once('=') {
                None => return Err(Invalid::new("has a parameter without `=`")),
                // JDBC's spelling, which libpq reads too.
                Some(("ssl", "true")) => ("sslmode", "require"),
                Some(pair) => pair,
            };
            let keyword = percent_decode_str(keyword).decode_utf8_lossy();
            match given.get_mut(&*keyword) {
                Some(list) if ["host", "hostaddr", "port"].contains(&&*keyword) => {
                    list.extend([b",", &*decode(value)].concat());
                }
                _ => drop(given.insert(keyword.into_owned(), decode(value))),
            }
        }
        self.0.extend(given);
        Ok(())
    }
}

fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|(known, _)| *known == word)
        || TOLERATED.iter().any(|(known, _)| *known == word)
}

fn after_scheme(text: &str) -> Option<&str> {
    (text.strip_prefix("postgres://")).or_else(|| text.strip_prefix("postgresql://"))
}

fn split(text: &str, sign: char) -> (&str, &str) {
    text.split_once(sign).unwrap_or((text, ""))
}

fn host_and_port(text: &str) -> (&str, &str) {
    match text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
        Some((address, rest)) => (address, rest.strip_prefix(':').unwrap_or(rest)),
        None => split(text, ':'),
    }
}

fn decode(text: &str) -> Vec<u8> {
    percent_decode_str(text).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Parameters, Invalid> {
        Parameters::read(text, |name| (name == "PGPORT").then(|| "7".to_owned()))
    }

    #[test]
    fn a_url_says_what_its_keywords_say() {
        for (url, keywords) in [
            ("postgres://", "port=7"),
            ("postgres://a,b/c", "host=a,b dbname=c port=7"),
            ("postgres://[::1]:1,b", "host=::1,b port=1,"),
            ("postgres://%2Frun?port=", "host=/run port=''"),
            ("postgres://a:1/c?host=b&port=2", "host=b port=2 dbname=c"),
            ("postgres://?host=a&host=b", "host = a,b"),
            ("postgres://u:p%20%27@a", r"user=u password='p \'' host=a"),
            ("postgres://u:p?@a", "user=u password=p? host=a"),
            ("postgres://u:p/q@a", "user=u password=p/q host=a"),
            ("postgres://a/c?user=u@v", "host=a dbname=c user=u@v"),
            ("postgresql://?ssl=true", "sslmode=require"),
        ] {
            assert_eq!(read(url).unwrap(), read(keywords).unwrap(), "{url}");
        }
    }

    #[test]
    fn a_files_name_is_not_taken_for_keywords() {
        for text in ["host=a", " hots=a dbname = b", "Host=a;Database=b"] {
            assert!(Parameters::are_in(text), "{text}");
        }
        for text in ["host", "./host=a", "year=2026/rolegate.db", "my host.db"] {
            assert!(!Parameters::are_in(text), "{text}");
        }
    }
}
