//! How much a tenant may store, with all the tenants below it.

use std::fmt;
use std::str::FromStr;

use super::spelled_enum;

spelled_enum!(Stock {
    Tenants = "tenants",
    Actors = "actors",
    Credentials = "credentials",
    Groups = "groups",
    Members = "members",
    Roles = "roles",
    Permissions = "permissions",
    Grants = "grants",
    Repositories = "repositories",
    Skills = "skills",
    Resources = "resources",
});

/// Written as `actors=1000`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quota {
    pub stock: Stock,
    pub most: u64,
}

impl FromStr for Quota {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let quota = text.split_once('=').and_then(|(stock, most)| {
            Some(Self {
                stock: Stock::parse(stock.trim())?,
                most: most.trim().parse().ok()?,
            })
        });
        quota.ok_or_else(|| {
            let kinds: Vec<_> = Stock::VARIANTS.iter().map(|it| it.as_str()).collect();
            let kinds = kinds.join(", ");
            format!(
                "expected a kind and a whole number, such as actors=1000; the kinds are {kinds}"
            )
        })
    }
}

impl fmt::Display for Quota {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.stock.as_str(), self.most)
    }
}
