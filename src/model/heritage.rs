//! What tenants hand down: the permissions that they declare, and the roles that they share.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::{
    Description, EVERYTHING, Invalid, Name, Order, PermissionName, Position, Positioned, Role,
    TenantId, check_length, is_gateway_permission, limits,
};

/// Comparing two names takes as many steps as the product of their lengths.
const MOST_STEPS_FOR_HINT: usize = 10_000_000;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct DeclaredPermission {
    pub name: PermissionName,
    pub description: Option<Description>,
    pub group: Option<Name>,
}

impl DeclaredPermission {
    /// A fault comes with the name of its field.
    pub fn parse(
        name: &str,
        description: Option<&str>,
        group: Option<&str>,
    ) -> Result<Self, (&'static str, Invalid)> {
        let name = PermissionName::parse(name).map_err(|invalid| ("name", invalid))?;
        if name.is_wildcard() {
            return Err(("name", Invalid::new("must not be a wildcard")));
        }
        let description = description.map(|text| {
            check_length(text, limits::DECLARED_DESCRIPTION_CHARS).and(Description::parse(text))
        });
        Ok(Self {
            name,
            description: (description.transpose()).map_err(|invalid| ("description", invalid))?,
            group: (group.map(Name::parse).transpose()).map_err(|invalid| ("group", invalid))?,
        })
    }

    /// Each fault, such as a repeated name, goes to `refuse` with its position and its field.
    pub fn sorted(
        parsed: impl Iterator<Item = Result<Self, (&'static str, Invalid)>>,
        mut refuse: impl FnMut((usize, &'static str), Invalid),
    ) -> Vec<Arc<Self>> {
        let mut by_name = BTreeMap::new();
        for (index, permission) in parsed.enumerate() {
            match permission.map(|it| by_name.insert(it.name.clone(), Arc::new(it))) {
                Ok(None) => {}
                Ok(Some(_)) => refuse((index, "name"), Invalid::new("is declared twice")),
                Err((field, invalid)) => refuse((index, field), invalid),
            }
        }
        by_name.into_values().collect()
    }
}

impl Positioned for DeclaredPermission {
    fn position(&self, _: Order) -> Position {
        Position {
            text: self.name.to_string(),
            ..Position::default()
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Declaration {
    pub is_strict: bool,
    /// Sorted by name, without repeats.
    pub permissions: Vec<Arc<DeclaredPermission>>,
}

impl Declaration {
    pub fn has(&self, name: &str) -> bool {
        self.first_from(name) == Some(name)
    }

    fn first_from(&self, start: &str) -> Option<&str> {
        let place = (self.permissions).partition_point(|it| it.name.as_str() < start);
        self.permissions.get(place).map(|it| it.name.as_str())
    }
}

/// What one tenant hands down.
#[derive(Clone, Debug)]
pub struct Bequest {
    pub tenant: TenantId,
    pub declaration: Declaration,
    /// Sorted by id. Their `history` may be out of date.
    pub shared: Vec<Arc<Role>>,
}

/// The bequests of a tenant and of those above it, the nearest first.
#[derive(Clone, Debug, Default)]
pub struct Heritage(pub Vec<Arc<Bequest>>);

impl Heritage {
    pub fn of(&self, tenant: TenantId) -> Option<&Bequest> {
        self.0
            .first()
            .filter(|it| it.tenant == tenant)
            .map(|it| &**it)
    }

    pub fn declaration_of(&self, tenant: TenantId) -> Declaration {
        self.of(tenant)
            .map_or_else(Declaration::default, |it| it.declaration.clone())
    }

    pub fn above(&self, tenant: TenantId) -> Self {
        Self(
            self.0
                .iter()
                .filter(|it| it.tenant != tenant)
                .cloned()
                .collect(),
        )
    }

    /// The shared roles that have a link in `tenant`, the nearest first.
    pub fn sources(&self, tenant: TenantId) -> impl Iterator<Item = &Arc<Role>> {
        let above = self.0.iter().filter(move |it| it.tenant != tenant);
        above.flat_map(|bequest| &bequest.shared)
    }

    pub fn is_strict(&self) -> bool {
        self.declarations().any(|it| it.is_strict)
    }

    pub fn declares(&self, name: &str) -> bool {
        self.declarations().any(|it| it.has(name))
    }

    /// Whether a decision about this permission can be yes.
    pub fn admits(&self, name: &str) -> bool {
        !self.is_strict() || is_gateway_permission(name) || self.declares(name)
    }

    /// By name. Of two with one name, the nearer counts.
    pub fn permissions(&self) -> Vec<&Arc<DeclaredPermission>> {
        let mut all: Vec<_> = self.declarations().flat_map(|it| &it.permissions).collect();
        all.sort_by_key(|permission| &permission.name);
        all.dedup_by_key(|permission| &permission.name);
        all
    }

    pub fn size(&self) -> usize {
        self.declarations().map(|it| it.permissions.len()).sum()
    }

    /// Whether a role may gain an entry of this name.
    pub fn admits_entry(&self, name: &PermissionName) -> bool {
        let Some(stem) = name
            .as_str()
            .strip_suffix('*')
            .filter(|_| name.is_wildcard())
        else {
            return self.admits(name.as_str());
        };
        let covers = |it: &Declaration| it.first_from(stem).is_some_and(|it| it.starts_with(stem));
        name.as_str() == EVERYTHING || self.admits(name.as_str()) || self.declarations().any(covers)
    }

    /// Why an entry is not admitted, with the name that was probably meant.
    pub fn refuse_entry(&self, name: &PermissionName) -> Invalid {
        let reason = match name.is_wildcard() {
            true => "covers no declared permission",
            false => "is not a declared permission",
        };
        Invalid(match self.nearest(name.as_str()) {
            Some(nearest) => format!("is \"{name}\", which {reason}. The nearest is \"{nearest}\""),
            None => format!("is \"{name}\", which {reason}"),
        })
    }

    fn nearest(&self, name: &str) -> Option<&str> {
        let names = self.declarations().flat_map(|it| &it.permissions);
        let (mut names, mut steps): (Vec<_>, _) = (names.map(|it| it.name.as_str()).collect(), 0);
        names.sort_by_key(|other| other.len().abs_diff(name.len()));
        let affordable = names.into_iter().take_while(|other| {
            steps += other.len() * name.len();
            steps <= MOST_STEPS_FOR_HINT
        });
        affordable.min_by_key(|other| strsim::osa_distance(name, other))
    }

    fn declarations(&self) -> impl Iterator<Item = &Declaration> {
        self.0.iter().map(|bequest| &bequest.declaration)
    }
}
