//! A Keycloak realm's export, and its users.
//!
//! Keycloak's roles have no permissions. A client's role is named `client:role`, and a group
//! by its path.

mod shapes;

use serde::Deserialize;
use serde_json::value::RawValue;

use self::shapes::{ByClient, Client, Group, Realm, Role, User};
use crate::directory::{Addenda, Batch, Place, UserDetails};
use crate::model::{Description, ExternalId, Invalid, Name};
use crate::transfer::intake::{ForeignNames, Intake};
use crate::transfer::json::Source;

/// A role's client, if it has one, and its name.
type Key<'a> = (Option<&'a str>, &'a str);

fn keys<'a>(realm: &'a [String], clients: &'a ByClient<String>) -> impl Iterator<Item = Key<'a>> {
    let of_client = |(client, names): (&'a String, &'a Vec<String>)| {
        names.iter().map(move |name| (Some(&**client), &**name))
    };
    let of_realm = realm.iter().map(|name| (None, &**name));
    of_realm.chain(clients.iter().flat_map(of_client))
}

/// What is known from all of the files, as a realm's users may come in files of their own.
#[derive(Default)]
pub struct Keycloak {
    realm: Option<String>,
    names: ForeignNames,
    /// The client of each role, to notice a realm's role that is named `client:role`.
    clients: foldhash::HashMap<Name, Option<String>>,
    groups: foldhash::HashSet<usize>,
    disabled_clients: foldhash::HashSet<String>,
    /// The user of each client that has one, which may be read before its client.
    service_accounts: foldhash::HashMap<String, usize>,
}

fn name_of(intake: &mut Intake, noun: &str, text: &str, place: Place) -> Option<Name> {
    let subject = format_args!("The {noun} \"{text:.100}\"");
    intake.report.accept(place, subject, Name::parse(text))
}

/// Parses one value, and lends the report to an intake for entering it.
fn enter<'a, T: Deserialize<'a>>(
    source: &mut Source<'a>,
    (batch, addenda): (&mut Batch, &mut Addenda),
    value: &'a RawValue,
    enter: impl FnOnce(&mut Intake, T, Place) -> Option<()>,
) -> Option<()> {
    let (place, parsed) = (source.place(value.get()), source.parse(value)?);
    let report = &mut *source.report;
    enter(
        &mut Intake {
            room: None,
            batch,
            addenda,
            report,
        },
        parsed,
        place,
    )
}

impl Keycloak {
    pub fn read_realm<'a>(
        &mut self,
        source: &mut Source<'a>,
        (batch, addenda): (&mut Batch, &mut Addenda),
        value: &'a RawValue,
    ) -> Option<()> {
        let (place, realm) = (source.place(value.get()), source.parse::<Realm>(value)?);
        let first = self.realm.get_or_insert(realm.realm.clone());
        let refusal = if *first != realm.realm {
            Some(format!(
                "This realm is not \"{first}\". Import each realm separately."
            ))
        } else {
            (realm.enabled == Some(false))
                .then(|| "This realm is disabled, so nobody has its roles.".to_owned())
        };
        if let Some(refusal) = refusal {
            source.report.fault(place, refusal);
            return None;
        }
        source.report.note(
            place,
            "Read as a Keycloak realm, whose roles have no permissions.",
        );
        for (list, noun) in [
            (&realm.federated_users, "federated users"),
            (&realm.organizations, "organizations"),
        ] {
            if let Some(first) = list.first() {
                let place = source.place(first.get());
                source
                    .report
                    .note(place, format!("Keycloak's {noun} are not imported."));
            }
        }
        for client in realm.clients {
            enter(source, (batch, addenda), client, |intake, client, place| {
                self.client(intake, client, place)
            });
        }
        let of_realm = [(None, &realm.roles.realm)].into_iter();
        let of_clients =
            (realm.roles.client.iter()).map(|(client, roles)| (Some(&**client), roles));
        for (client, roles) in of_realm.chain(of_clients) {
            for role in roles {
                enter(source, (batch, addenda), role, |intake, role, place| {
                    self.define(intake, (client, role), place)
                });
            }
        }
        for group in realm.groups {
            enter(source, (batch, addenda), group, |intake, group, place| {
                self.group(intake, &group, ("", &[]), place)
            });
        }
        for user in realm.users {
            self.read_user(source, (batch, addenda), user);
        }
        Some(())
    }

    pub fn read_user<'a>(
        &mut self,
        source: &mut Source<'a>,
        into: (&mut Batch, &mut Addenda),
        value: &'a RawValue,
    ) {
        enter(source, into, value, |intake, user, place| {
            self.user(intake, &user, place)
        });
    }

    fn client(&mut self, intake: &mut Intake, client: Client, place: Place) -> Option<()> {
        if client.enabled == Some(false) {
            if let Some(user) = self.service_accounts.get(&client.client_id) {
                intake.deactivate(*user, place);
            }
            self.disabled_clients.insert(client.client_id);
        }
        for policy in client.authorization_settings?.policies {
            match &*policy.logic {
                "" | "POSITIVE" => intake
                    .report
                    .note(place, "Keycloak's policies are not imported."),
                _ => intake.report.fault(
                    place,
                    format_args!(
                        "The policy \"{}\" is a deny rule, and roles only allow.",
                        policy.name
                    ),
                ),
            }
        }
        Some(())
    }

    fn role(
        &mut self,
        intake: &mut Intake,
        (client, name): Key,
        place: Place,
    ) -> Option<(usize, Name)> {
        let full = client.map_or(name.to_owned(), |client| format!("{client}:{name}"));
        let name = name_of(intake, "role", &full, place)?;
        let first = self
            .clients
            .entry(name.clone())
            .or_insert(client.map(str::to_owned));
        if first.as_deref() != client {
            let message = format!("Two roles would both be named \"{name}\" here. Rename one.");
            intake.report.fault(place, message);
        }
        Some((
            intake.foreign_role(&mut self.names, name.clone(), place),
            name,
        ))
    }

    fn roles<'a>(
        &mut self,
        intake: &mut Intake,
        keys: impl Iterator<Item = Key<'a>>,
        place: Place,
    ) -> Vec<(usize, Name)> {
        keys.filter_map(|key| self.role(intake, key, place))
            .collect()
    }

    fn define(
        &mut self,
        intake: &mut Intake,
        (client, role): (Option<&str>, Role),
        place: Place,
    ) -> Option<()> {
        let (position, _) = self.role(intake, (client, &role.name), place)?;
        let composites = role.composites.unwrap_or_default();
        for (included, _) in self.roles(intake, keys(&composites.realm, &composites.client), place)
        {
            intake.include(position, included);
        }
        // Keycloak's own roles have the key of a translation there.
        let text = role
            .description
            .filter(|text| !text.is_empty() && !text.starts_with("${"))?;
        let description =
            intake
                .report
                .accept(place, "The description", Description::parse(&text))?;
        intake.batch.roles.values[position]
            .description
            .get_or_insert(description);
        Some(())
    }

    /// Groups do not nest here, so each is given the roles of those above it.
    fn group(
        &mut self,
        intake: &mut Intake,
        group: &Group,
        (parent, inherited): (&str, &[Name]),
        place: Place,
    ) -> Option<()> {
        let path = format!("{parent}/{}", group.name);
        let name = name_of(intake, "group", &path[1..], place)?;
        let position = intake.foreign_group(&mut self.names, name, place);
        if !self.groups.insert(position) {
            let message = format!("Two groups have the path \"{path}\". Rename one.");
            intake.report.fault(place, message);
        }
        let own = self.roles(intake, keys(&group.realm_roles, &group.client_roles), place);
        let roles = Vec::from_iter(own.into_iter().map(|role| role.1).chain(inherited.to_vec()));
        for role in &roles {
            intake.group_grant(position, role.clone(), None, place);
        }
        for below in &group.sub_groups {
            self.group(intake, below, (&path, &roles), place);
        }
        Some(())
    }

    fn user(&mut self, intake: &mut Intake, user: &User, place: Place) -> Option<()> {
        let id = intake
            .report
            .accept(place, "`username`", ExternalId::parse(&*user.username))?;
        let position = intake.user(id, place, true);
        let client = user.service_account_client_id.as_ref();
        (self.service_accounts).extend(client.map(|client| (client.clone(), position)));
        if !user.enabled || client.is_some_and(|client| self.disabled_clients.contains(client)) {
            intake.deactivate(position, place);
        }
        let details = intake
            .report
            .accept(place, "A detail of this user", details(user))?;
        let wanted = &mut intake.batch.users.values[position];
        if !wanted.details.get_or_insert_default().absorb(details) {
            let other = intake.report.locate(wanted.place);
            intake
                .report
                .fault(place, format!("This user has other details at {other}."));
        }
        for (_, role) in self.roles(intake, keys(&user.realm_roles, &user.client_roles), place) {
            intake.grant(position, role, None, place);
        }
        for path in &user.groups {
            let name = name_of(
                intake,
                "group",
                path.strip_prefix('/').unwrap_or(path),
                place,
            )?;
            let group = intake.foreign_group(&mut self.names, name, place);
            intake.batch.groups.values[group].members.push(position);
        }
        Some(())
    }
}

fn details(user: &User) -> Result<UserDetails, Invalid> {
    let name = |text: &Option<String>| {
        let text = text.as_deref().filter(|text| !text.trim().is_empty());
        text.map(Name::parse).transpose()
    };
    let details = UserDetails {
        email: name(&user.email)?,
        given_name: name(&user.first_name)?,
        family_name: name(&user.last_name)?,
        // Its tokens have this as their `sub`.
        subject: user.id.as_deref().map(ExternalId::parse).transpose()?,
        ..UserDetails::default()
    };
    Ok(UserDetails {
        name: details.full_name(),
        ..details
    })
}
