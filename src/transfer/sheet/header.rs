//! Tells from a header which form a table has, and where its columns are.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::words;
use crate::transfer::hints::{Hints, bare, is_listed, normal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Column {
    User,
    Role,
    Group,
    Permission,
    Name,
    Email,
    Subject,
    GivenName,
    FamilyName,
    Description,
    Condition,
    Expires,
    /// With it, the column of the permission has only the resource.
    Action,
    ResourceType,
    ResourceId,
    ParentType,
    ParentId,
    Attributes,
}

use Column::{
    Action, Attributes, Condition, Description, Email, Expires, FamilyName, GivenName, Group, Name,
    ParentId, ParentType, Permission, ResourceId, ResourceType, Role, Subject, User,
};

/// In the order of `Column`: its name, its other names from the best to the worst, and those
/// under which a cell is a list.
#[rustfmt::skip]
const NAMES: [(Column, &str, &str, &str); 18] = [
    (User, "user", "externalid userid username login loginname userprincipalname upn samaccountname \
        uid member memberid memberemail employeeid employeenumber staffid employee person principal",
        "users members usernames"),
    (Role, "role", "rolename userrole assignedrole rolekey roleid", "roles rolenames userroles assignedroles"),
    (Group, "group", "groupname usergroup groupemail groupid", "groups groupnames memberof"),
    (Permission, "permission", "permissionname permissionkey permissioncode privilege entitlement \
        capability permissionid", "permissions privileges entitlements capabilities"),
    (Name, "name", "displayname fullname membername employeename", ""),
    (Email, "email", "emailaddress mail useremail primaryemail workemail", ""),
    (Subject, "subject", "", ""),
    (GivenName, "given name", "firstname", ""),
    (FamilyName, "family name", "lastname surname", ""),
    (Description, "description", "roledescription", ""),
    (Condition, "condition", "", ""),
    (Expires, "expires", "expiresat expiry expireson expirydate expiration expirationdate validuntil \
        validto validthrough validthru effectiveto notafter until enddate endsat ends end", ""),
    (Action, "action", "operation verb", ""),
    (ResourceType, "resource type", "", ""),
    (ResourceId, "resource id", "", ""),
    (ParentType, "parent type", "parentresourcetype", ""),
    (ParentId, "parent id", "parentresourceid", ""),
    (Attributes, "attributes", "", ""),
];

#[derive(Clone, Copy, PartialEq)]
pub struct Match {
    pub column: Column,
    /// The lowest wins. Those of `--column` have 0.
    rank: usize,
    pub is_list: bool,
}

static MATCHES: LazyLock<HashMap<String, Match>> = LazyLock::new(|| {
    let mut matches = HashMap::default();
    for (column, name, others, lists) in NAMES {
        let single = [name].into_iter().chain(others.split_whitespace());
        let lists = lists.split_whitespace().map(|name| (name, true));
        for ((name, is_list), rank) in single.map(|name| (name, false)).chain(lists).zip(1..) {
            matches.insert(
                normal(name),
                Match {
                    column,
                    rank,
                    is_list,
                },
            );
        }
    }
    matches
});

impl Column {
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }
}

impl Match {
    /// The columns of ours that a header stands for.
    pub fn all(header: &str, hints: &Hints) -> Vec<Self> {
        let find = |name: &str| MATCHES.get(&normal(name)).copied();
        let given: Vec<_> = hints.mappings(header).collect();
        match given[..] {
            _ if hints.ignores(header) => Vec::new(),
            [] => Vec::from_iter(find(bare(header))),
            _ => (given.iter().filter_map(|mapping| find(mapping.ours)))
                .map(|found| Self { rank: 0, ..found })
                .collect(),
        }
    }

    pub fn is_given(self) -> bool {
        self.rank == 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Roles,
    Grants,
    Members,
    GroupGrants,
    /// Each person has a role, and is in a group.
    GrantsAndMembers,
    People,
    Resources,
}

impl Form {
    const PAIRS: [Self; 4] = [Self::Roles, Self::Grants, Self::Members, Self::GroupGrants];

    /// The columns that make the form.
    pub fn keys(self) -> &'static [Column] {
        match self {
            Self::Roles => &[Role, Permission],
            Self::Grants => &[User, Role],
            Self::Members => &[User, Group],
            Self::GroupGrants => &[Group, Role],
            Self::GrantsAndMembers => &[User, Role, Group],
            Self::People => &[User],
            Self::Resources => &[ResourceType, ResourceId],
        }
    }

    pub fn has(self, column: Column) -> bool {
        match column {
            Name => self.has(User) || self == Self::Resources,
            Email | Subject | GivenName | FamilyName => self.has(User),
            ResourceType | ResourceId => {
                matches!(self, Self::Grants | Self::GroupGrants | Self::Resources)
            }
            ParentType | ParentId | Attributes => self == Self::Resources,
            Description | Condition | Action => self == Self::Roles,
            Expires => self.has(Role) && self != Self::Roles,
            key => self.keys().contains(&key),
        }
    }

    fn label(self) -> String {
        Vec::from_iter(self.keys().iter().map(|key| key.name())).join(",")
    }
}

/// For each of our columns, the best of the header's.
type Found = [Option<(usize, Match)>; NAMES.len()];

fn find(cells: &[String], hints: &Hints) -> Found {
    let mut found = Found::default();
    for (position, cell) in cells.iter().enumerate() {
        for new in Match::all(cell, hints) {
            let best = &mut found[new.column as usize];
            if best.is_none_or(|(_, best)| new.rank < best.rank) {
                *best = Some((position, new));
            }
        }
    }
    let is_resource =
        |cell: &String| is_listed("resource object", &normal(cell)) && !hints.ignores(cell);
    let action = found[Action as usize]
        .take()
        .filter(|_| found[Permission as usize].is_none());
    if let Some((action, resource)) =
        action.and_then(|a| Some((a, cells.iter().position(is_resource)?)))
    {
        let column = Permission;
        found[Permission as usize] = Some((resource, Match { column, ..action.1 }));
        found[Action as usize] = Some(action);
    }
    // Half of a pair names no resource, and is then judged as a column that we do not know.
    for pair in [[ResourceType, ResourceId], [ParentType, ParentId]] {
        if pair.iter().any(|column| found[*column as usize].is_none()) {
            pair.iter()
                .for_each(|column| found[*column as usize] = None);
        }
    }
    // With no other column for the user, the email is the id.
    if found[User as usize].is_none() && found[Permission as usize].is_none() {
        found[User as usize] = found[Email as usize].or(found[Subject as usize]);
    }
    found
}

fn pairs(found: &Found) -> Vec<Form> {
    let fits = |form: &Form| form.keys().iter().all(|key| found[*key as usize].is_some());
    let has_holder = [User, Role, Group, Permission]
        .iter()
        .any(|key| found[*key as usize].is_some());
    let resources = (!has_holder).then_some(Form::Resources);
    Form::PAIRS
        .into_iter()
        .chain(resources)
        .filter(fits)
        .collect()
}

pub struct Header {
    pub form: Form,
    /// As they were written.
    pub cells: Vec<String>,
    found: Found,
}

impl Header {
    pub fn is_one(cells: &[String], hints: &Hints) -> bool {
        !pairs(&find(cells, hints)).is_empty()
    }

    /// A list of people has their id, and something else that is known.
    pub fn is_of_people(cells: &[String], hints: &Hints, is_switch: impl Fn(&str) -> bool) -> bool {
        let found = find(cells, hints);
        let has_more = |(id, _): (usize, Match)| {
            found.iter().flatten().any(|(other, _)| *other != id)
                || cells.iter().any(|cell| is_switch(cell))
        };
        found[Permission as usize].is_none() && found[User as usize].is_some_and(has_more)
    }

    /// Whether a row among the data is the header of some table.
    pub fn interrupts(cells: &[String], hints: &Hints) -> bool {
        // This is asked of every row, and few have two cells that could be a header's.
        let is_wordy = |cell: &&String| {
            (3..32).contains(&cell.len()) && !cell.bytes().any(|b| b.is_ascii_digit() || b == b'@')
        };
        cells.iter().filter(is_wordy).count() >= 2 && Self::is_one(cells, hints)
    }

    pub fn expected() -> String {
        Form::PAIRS.map(Form::label).join(" or ")
    }

    pub fn parse(cells: &[String], hints: &Hints) -> Result<Self, String> {
        let mut found = find(cells, hints);
        let form = match pairs(&found)[..] {
            [] => Form::People,
            [form] => form,
            [Form::Grants, Form::Members, Form::GroupGrants] => Form::GrantsAndMembers,
            [one, other, ..] => {
                return Err(format!(
                    "This header could mean {} or {}. Give each its own file, or pass \
                    --ignore-column for the column that is not meant.",
                    one.label(),
                    other.label()
                ));
            }
        };
        for (column, ..) in NAMES {
            let best = &mut found[column as usize];
            *best = best.filter(|_| form.has(column));
            let Some((position, best)) = *best else {
                continue;
            };
            let is_as_good = |cell: &String| Match::all(cell, hints).contains(&best);
            if cells[position + 1..].iter().any(is_as_good) {
                let name = column.name();
                return Err(format!("There are two columns `{name}`. Remove one."));
            }
        }
        let cells = cells.to_vec();
        Ok(Self { form, cells, found })
    }

    /// The form, and each column that goes by another name than ours.
    pub fn describe(&self) -> String {
        let mut text = self.form.label();
        for (column, name, ..) in NAMES {
            let theirs = self.position(column).map(|position| &self.cells[position]);
            if let Some(theirs) = theirs.filter(|theirs| normal(theirs) != normal(name)) {
                text += &format!(", with \"{theirs}\" as {name}");
            }
        }
        text
    }

    pub fn position(&self, column: Column) -> Option<usize> {
        self.found[column as usize].map(|(position, _)| position)
    }

    pub fn is(&self, column: Column, test: impl Fn(Match) -> bool) -> bool {
        self.found[column as usize].is_some_and(|(_, found)| test(found))
    }

    /// The columns that have a name and are none of ours.
    pub fn others(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_ours = |position| self.found.iter().flatten().any(|(at, _)| *at == position);
        let names = self.cells.iter().map(String::as_str).enumerate();
        names.filter(move |(position, name)| !name.is_empty() && !is_ours(*position))
    }

    /// Whether a cell stands under no name. The first column may hold the numbers of the rows.
    pub fn has_stray_cell(&self, cells: &[String]) -> bool {
        let is_stray = |(position, cell): (usize, &String)| {
            let is_number = || position == 0 && cell.bytes().all(|byte| byte.is_ascii_digit());
            !cell.is_empty()
                && self.cells.get(position).is_none_or(String::is_empty)
                && !is_number()
        };
        cells.iter().enumerate().any(is_stray)
    }

    /// Whether a row has all of the cells that make the form.
    pub fn could_head(&self, cells: &[String]) -> bool {
        let mut needed = self.form.keys().iter();
        needed.all(|column| self.cell(cells, *column).is_some())
    }

    /// The cell in this column, unless it has no value. A role may well be named `None`.
    pub fn cell<'a>(&self, cells: &'a [String], column: Column) -> Option<&'a str> {
        let cell = cells.get(self.position(column)?).map(String::as_str);
        cell.filter(|cell| match column {
            Role | Permission | Description | ResourceType | ResourceId | ParentType | ParentId => {
                !words::is_null(cell)
            }
            _ => !words::is_blank(cell),
        })
    }

    /// Files that were joined end to end repeat their header.
    pub fn equals(&self, cells: &[String]) -> bool {
        let is_same =
            |(one, other): (&String, &String)| one == other || normal(one) == normal(other);
        cells.len() == self.cells.len() && cells.iter().zip(&self.cells).all(is_same)
    }
}
