//! Reads a Casbin policy for its plain RBAC model, or for one domain of the model with domains.
//!
//! The model's file is not at hand, so whatever only it could explain is a fault.

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::header::Header;
use super::table::{Row, Rows};
use super::{Sheet, row, words};
use crate::directory::Place;
use crate::model::{Entry, Name, PermissionName};
use crate::transfer::hints::Hints;
use crate::transfer::intake::{ForeignNames, Intake};

fn is_comment(row: &Row) -> bool {
    row.flaw.is_none() && (row.cells.first()).is_some_and(|cell| cell.starts_with('#'))
}

/// A database table or a spreadsheet pads every rule to one width.
fn values(row: &Row) -> &[String] {
    let last = row.cells.iter().rposition(|cell| !words::is_null(cell));
    &row.cells[..last.map_or(0, |last| last + 1)]
}

fn is_rule(row: &Row) -> bool {
    let is_type = |cell: &String| {
        let number = cell.strip_prefix(['p', 'g']);
        number.is_some_and(|number| number.len() < 2 && number.bytes().all(|b| b.is_ascii_digit()))
    };
    values(row).len() >= 3 && is_type(&row.cells[0])
}

/// All of the policy's rules, if it is one.
pub fn find(text: &str, hints: &Hints) -> Option<Vec<Row>> {
    let (first, rows) = Rows::below_header(text, is_rule)?;
    let is_preamble = |row: &Row| {
        let is_title = values(row).len() < 3 && !Header::is_one(&row.cells, hints);
        is_comment(row) || is_title || row.cells.first().is_some_and(|cell| cell == "ptype")
    };
    let is_policy = rows.skipped.iter().all(is_preamble);
    is_policy.then(|| {
        [first]
            .into_iter()
            .chain(rows.filter(|row| !is_comment(row)))
            .collect()
    })
}

enum Rule<'a> {
    Allows {
        subject: &'a str,
        permission: String,
    },
    Has {
        subject: &'a str,
        role: &'a str,
    },
}

struct Policy<'a> {
    has_domains: bool,
    domain: Option<&'a str>,
    /// Whether the first `p` rule has an action. A model gives all of them the same parts.
    has_actions: Option<bool>,
    /// The objects of all `p` rules.
    objects: BTreeSet<&'a str>,
}

impl<'a> Policy<'a> {
    fn rule(&mut self, row: &'a Row) -> Result<Rule<'a>, String> {
        let mut values: Vec<_> = values(row).iter().map(String::as_str).collect();
        let is_effect = |value: &str| {
            ["allow", "deny"]
                .iter()
                .any(|e| e.eq_ignore_ascii_case(value))
        };
        if values.first() == Some(&"p")
            && values
                .iter()
                .skip(2)
                .any(|v| v.eq_ignore_ascii_case("deny"))
        {
            return Err("This is a deny rule, and roles only allow.".to_owned());
        }
        let domain_at = if values.first() == Some(&"g") { 3 } else { 2 };
        if self.has_domains && values.len() > 3 {
            let domain = values.remove(domain_at);
            let first = *self.domain.get_or_insert(domain);
            if first != domain {
                return Err(format!(
                    "This rule is for the domain \"{domain}\", and an earlier one for \"{first}\". \
                    Import each domain's rules into a tenant of its own."
                ));
            }
        } else if self.has_domains {
            values.clear();
        }
        if values.len() > 3 && values[0] == "p" {
            values.pop_if(|last| is_effect(last));
        }
        if values
            .iter()
            .any(|value| value.is_empty() || value.contains("r.sub") || value.contains("r.obj"))
        {
            values.clear();
        }
        match values[..] {
            ["g", subject, role] => Ok(Rule::Has { subject, role }),
            ["p", subject, ref rest @ ..] if matches!(rest.len(), 1 | 2) => {
                if *self.has_actions.get_or_insert(rest.len() == 2) != (rest.len() == 2) {
                    return Err("This rule has another number of values than the first.".to_owned());
                }
                let permission = self.permission(rest)?;
                Ok(Rule::Allows {
                    subject,
                    permission,
                })
            }
            _ => Err("This Casbin rule cannot be expressed. An import reads \
                `p, subject, object, action` and `g, subject, role`, both with a domain or neither."
                .to_owned()),
        }
    }

    fn permission(&self, parts: &[&str]) -> Result<String, String> {
        let name = parts.join(":");
        let below = format!("{}:", parts[0]);
        let mut objects = self.objects.range(&*below..);
        let has_objects_below = objects
            .next()
            .is_some_and(|object| object.starts_with(&below));
        match parts {
            ["*"] | ["*", "*"] => Err("Here `*` would also let this role administer the tenant. \
                Remove the rule, and give `*` or the permissions in a role,permission file."
                .to_owned()),
            _ if name.starts_with("rolegate:") => {
                Err(format!("{name} is one of rolegate's own permissions."))
            }
            [_, action] if has_objects_below && (action.contains(':') || action.ends_with('*')) => {
                Err(format!(
                    "Here {name} could also cover another object, whose name begins with {below}"
                ))
            }
            _ => Ok(name),
        }
    }
}

pub fn read(sheet: &mut Sheet, rows: &[Row]) {
    let of_type = |name| {
        rows.iter()
            .map(values)
            .filter(move |v| v.len() > 2 && v[0] == name)
    };
    let has_domains = of_type("g").any(|values| values.len() > 3);
    let objects = of_type("p").filter_map(|values| values.get(2 + usize::from(has_domains)));
    let mut policy = Policy {
        has_domains,
        domain: None,
        has_actions: None,
        objects: objects.map(String::as_str).collect(),
    };
    let mut entering = Entering {
        roles: of_type("g").map(|values| &*values[2]).collect(),
        names: ForeignNames::default(),
    };
    for (index, row) in rows.iter().enumerate() {
        let Some(place) = sheet.sound(row) else {
            continue;
        };
        if index == 0 {
            let format = "a Casbin policy, with object:action as the permission";
            sheet.intake.name_format(place, format);
        }
        match policy.rule(row) {
            Ok(rule) => drop(entering.enter(sheet.intake, rule, place)),
            Err(reason) => sheet.intake.report.fault(place, reason),
        }
    }
}

struct Entering<'a> {
    /// Casbin does not tell users from roles. A role is what somebody has.
    roles: HashSet<&'a str>,
    names: ForeignNames,
}

impl Entering<'_> {
    fn role(&mut self, intake: &mut Intake, name: &str, place: Place) -> Option<(usize, Name)> {
        let subject = format_args!("The role \"{name:.100}\"");
        let name = intake.report.accept(place, subject, Name::parse(name))?;
        Some((
            intake.foreign_role(&mut self.names, name.clone(), place),
            name,
        ))
    }

    fn enter(&mut self, intake: &mut Intake, rule: Rule, place: Place) -> Option<()> {
        let (Rule::Allows { subject, .. } | Rule::Has { subject, .. }) = rule;
        let is_role = self.roles.contains(subject);
        let (role, name) = match rule {
            Rule::Has { role, .. } => self.role(intake, role, place)?,
            Rule::Allows { .. } if is_role => self.role(intake, subject, place)?,
            Rule::Allows { .. } => {
                let message = "No `g` rule gives this subject to anyone, so it is taken for a user. \
                    Its permissions go into a role of its own.";
                intake.report.note(place, message);
                self.role(intake, &format!("{subject} (direct)"), place)?
            }
        };
        if !is_role {
            let about = format_args!("The user \"{subject:.100}\"");
            let id = intake.report.accept(place, about, row::id(subject))?;
            let user = intake.user(id, place, true);
            intake.grant(user, name, None, place);
        }
        match rule {
            Rule::Has { .. } if is_role => {
                let (includer, _) = self.role(intake, subject, place)?;
                intake.include(includer, role);
            }
            Rule::Has { .. } => {}
            Rule::Allows { permission, .. } => {
                let about = format_args!("The permission \"{permission:.100}\"");
                let name =
                    intake
                        .report
                        .accept(place, about, PermissionName::parse(&permission))?;
                intake.permit(role, Entry::unconditional(name), place);
            }
        }
        Some(())
    }
}
