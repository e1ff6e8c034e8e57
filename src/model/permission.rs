//! Permission names, what a wildcard covers, and a role's set of entries.

use std::collections::HashSet;
use std::sync::Arc;

use serde::Serialize;

use super::text::{check_line, text_type};
use super::{Invalid, limits};

pub const EVERYTHING: &str = "*";
const GATEWAY_PREFIX: &str = "rolegate:";

text_type!(PermissionName);

impl PermissionName {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        check_line(text)?;
        if text.contains(char::is_whitespace) {
            return Err(Invalid::new("must not contain white space"));
        }
        Ok(Self::trusted(text))
    }

    pub fn is_wildcard(&self) -> bool {
        self.as_str() == EVERYTHING || self.0.ends_with(":*") || self.0.ends_with(".*")
    }

    /// Whether an entry of this name covers one of the gateway's own permissions.
    pub fn covers_gateway(&self) -> bool {
        self.as_str() == EVERYTHING || is_gateway_permission(&self.0)
    }
}

pub(crate) const GATEWAY_PERMISSIONS: [&str; 12] = [
    "rolegate:tenants:write",
    "rolegate:roles:read",
    "rolegate:roles:write",
    "rolegate:actors:read",
    "rolegate:actors:write",
    "rolegate:grants:write",
    "rolegate:credentials:write",
    "rolegate:repositories:write",
    "rolegate:audit:read",
    "rolegate:check",
    "rolegate:resources:read",
    "rolegate:resources:write",
];

/// The one gateway permission that means something on a resource.
pub(crate) const SHARING: &str = "rolegate:grants:write";

pub fn is_gateway_permission(name: &str) -> bool {
    name.starts_with(GATEWAY_PREFIX)
}

/// What can stand before the `*` of a wildcard that covers `name`, longest first.
pub(crate) fn stems(name: &str) -> impl Iterator<Item = &str> {
    name.rmatch_indices([':', '.'])
        .map(|(index, _)| &name[..=index])
        .chain([""])
}

/// Every entry name that covers `name`: itself and the wildcards above it.
pub fn covering_names(name: &str) -> Vec<String> {
    let wildcards = stems(name).map(|stem| format!("{stem}*"));
    [name.to_owned()].into_iter().chain(wildcards).collect()
}

text_type!(
    /// The source of a CEL condition. `policy::EntryParser` is the way to make one.
    Condition
);

impl Condition {
    /// Whether it uses `resource` for anything but to pick one of its other fields.
    pub(crate) fn may_read_attributes(&self) -> bool {
        let picks_another = |rest: &str| {
            [".type", ".id", ".properties"]
                .iter()
                .any(|field| rest.starts_with(field))
        };
        !self.0.split("resource").skip(1).all(picks_another)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize)]
pub struct Entry {
    pub name: PermissionName,
    pub condition: Option<Condition>,
}

impl Entry {
    pub fn unconditional(name: PermissionName) -> Self {
        let condition = None;
        Self { name, condition }
    }
}

/// A role's own entries, sorted so that a lookup is a binary search.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PermissionSet {
    /// Each link has a clone of its source's set.
    entries: Arc<[Entry]>,
    has_wildcard: bool,
    covers_gateway: bool,
    may_read_attributes: bool,
}

impl PermissionSet {
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn covers_gateway(&self) -> bool {
        self.covers_gateway
    }

    pub(crate) fn may_read_attributes(&self) -> bool {
        self.may_read_attributes
    }

    pub fn contains(&self, entry: &Entry) -> bool {
        self.entries.binary_search(entry).is_ok()
    }

    /// The entries that cover `name`, the most specific first.
    pub fn covering<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a Entry> {
        let wildcards = self.has_wildcard.then(|| stems(name)).into_iter().flatten();
        let exact = self.spelled(name, "");
        exact.chain(wildcards.flat_map(|stem| self.spelled(stem, "*")))
    }

    pub fn covers_unconditionally(&self, name: &str) -> bool {
        self.covering(name).any(|entry| entry.condition.is_none())
    }

    /// The entries named `head` + `tail`, found without building that string.
    fn spelled<'a>(&'a self, head: &str, tail: &str) -> impl Iterator<Item = &'a Entry> {
        let order = move |entry: &Entry| match entry.name.as_str().strip_prefix(head) {
            Some(rest) => rest.cmp(tail),
            None => entry.name.as_str().cmp(head),
        };
        let start = self.entries.partition_point(|entry| order(entry).is_lt());
        self.entries[start..]
            .iter()
            .take_while(move |entry| order(entry).is_eq())
    }

    pub fn check_limits(&self) -> Result<(), Invalid> {
        let over = |limit, what| Invalid(format!("is over the limit of {limit} {what} in a role"));
        if self.entries.len() > limits::PERMISSIONS_IN_ROLE {
            return Err(over(limits::PERMISSIONS_IN_ROLE, "permissions"));
        }
        let conditions = self.entries.iter().filter_map(|e| e.condition.as_ref());
        if conditions.collect::<HashSet<_>>().len() > limits::CONDITIONS_IN_ROLE {
            return Err(over(limits::CONDITIONS_IN_ROLE, "different conditions"));
        }
        Ok(())
    }
}

impl FromIterator<Entry> for PermissionSet {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        let mut entries: Vec<Entry> = entries.into_iter().collect();
        entries.sort_unstable();
        entries.dedup();
        Self {
            has_wildcard: entries.iter().any(|entry| entry.name.is_wildcard()),
            covers_gateway: entries.iter().any(|entry| entry.name.covers_gateway()),
            may_read_attributes: (entries.iter().flat_map(|entry| &entry.condition))
                .any(Condition::may_read_attributes),
            entries: entries.into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_is_a_wildcard_only_alone_or_after_a_separator() {
        for (entry, asked, covered) in [
            ("*", "anything", true),
            ("invoice:*", "invoice:approve", true),
            ("invoice:*", "invoice:line.edit", true),
            ("invoice:*", "invoice:line:*", true),
            ("storage.*", "storage.objects.get", true),
            ("invoice:*", "invoice", false),
            ("invoice:*", "invoices:approve", false),
            ("invoice:*", "invoice.approve", false),
            ("invoice:*", "*", false),
            ("invoice*", "invoices", false),
            ("*:read", "invoice:read", false),
            ("invoice:read", "Invoice:read", false),
            ("invoice:read", "invoice:*", false),
        ] {
            let names = ["a:*", entry, "zebra"].map(PermissionName::trusted);
            let set: PermissionSet = names.into_iter().map(Entry::unconditional).collect();
            assert_eq!(
                set.covers_unconditionally(asked),
                covered,
                "{entry} {asked}"
            );
            let listed = covering_names(asked).iter().any(|name| name == entry);
            assert_eq!(listed, covered, "{entry} {asked}");
        }
    }
}
