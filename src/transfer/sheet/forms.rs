//! Reads a table whose rows pair users, roles, groups and permissions, or are resources.

use std::cell::OnceCell;

use foldhash::HashMap;

use super::caveats::{Caveats, Verdict};
use super::date::Orders;
use super::header::{Column, Form, Header};
use super::row::{self, Cells};
use super::table::{Body, Row, Rows};
use super::{Sheet, Unread};
use crate::directory::{Addenda, Thing, WantedOnResource, WantedResource};
use crate::model::{Description, Invalid, JsonObject, Name, PermissionName};
use crate::policy::{EntryError, EntryParser};

/// For each of `Batch::roles`.
pub type Parsers = HashMap<usize, EntryParser>;

const SECOND_TABLE: &str = "Another table begins here. Give each table its own file.";
pub const STRAY_CELL: &str = "This row has more cells than the header names. \
    Name the column, or put quotes round a cell that holds the separator.";

pub fn read(
    sheet: &mut Sheet,
    (top, rows): (Row, Rows),
    parsers: &mut Parsers,
) -> Result<(), Unread> {
    let (place, hints, body) = (sheet.heading(&top)?, sheet.hints, rows.body());
    let header = Header::parse(&top.cells, hints).map_err(|reason| (place, reason))?;
    let caveats = Caveats::of(&header, body, hints).map_err(|reason| (place, reason))?;
    sheet.intake.name_format(place, &header.describe());
    sheet.note_ignored(place, &caveats.ignored);
    let like_data = (rows.skipped.iter()).filter(|row| header.could_head(&row.cells));
    if let count @ 1.. = like_data.count() {
        let message =
            format!("Rows above this header are not imported. {count} of them could be data.");
        sheet.intake.report.note(place, message);
    }
    let orders = OnceCell::new();
    let mut table = Table {
        body,
        caveats,
        orders,
    };
    for row in rows {
        let Some(place) = sheet.sound(&row).filter(|_| !header.equals(&row.cells)) else {
            continue;
        };
        if Header::interrupts(&row.cells, hints) {
            return Err((place, SECOND_TABLE.to_owned()));
        }
        let verdict = match header.has_stray_cell(&row.cells) {
            true => Err(STRAY_CELL.to_owned()),
            false => table.caveats.judge(&row.cells),
        };
        let mut cells = Cells {
            header: &header,
            cells: &row.cells,
            place,
            intake: sheet.intake,
        };
        if cells.intake.is_upload() {
            let items = cells.most_items();
            cells.intake.make_room(items, place)?;
        }
        match verdict {
            Err(objection) => cells.intake.report.fault(place, objection),
            Ok(verdict) if header.form == Form::Roles => roles(&mut cells, &verdict, parsers),
            Ok(verdict) if header.form == Form::Resources => resource(&mut cells, &verdict),
            Ok(verdict) => table.holders(&mut cells, &verdict),
        }
    }
    table.caveats.finish(sheet.intake);
    Ok(())
}

fn roles(cells: &mut Cells, verdict: &Verdict, parsers: &mut Parsers) {
    let (place, condition) = (cells.place, cells.text(Column::Condition));
    let roles = cells.names(Column::Role, Thing::Role);
    // A description shows that the row is meant to define a role without permissions.
    let is_bare = cells.text(Column::Permission).or(condition).is_none();
    let permissions = match roles.is_empty() || is_bare && cells.text(Column::Description).is_some()
    {
        true => Vec::new(),
        false => permissions(cells),
    };
    cells.note_list(Column::Permission, &[",", ";"]);
    let is_shared = cells.is_list(Column::Role);
    for name in roles {
        let (position, role) = cells.intake.batch.role(name, place);
        // Beside a list of roles, a description is that of the permission.
        if !is_shared {
            let mut description = role.description.take();
            cells.agree(Column::Description, Description::parse, &mut description);
            cells.intake.batch.roles.values[position].description = description;
        }
        for permission in &permissions {
            if verdict.is_row_off {
                cells.intake.report.note(place, NOT_IN_FORCE);
                cells.intake.withhold(position, permission.clone(), place);
                continue;
            }
            match parsers
                .entry(position)
                .or_default()
                .parse(permission.as_str(), condition)
            {
                Ok(entry) => cells.intake.permit(position, entry, place),
                Err(EntryError::Name(invalid)) => cells.refuse(Column::Permission, invalid),
                Err(EntryError::Condition(invalid)) => cells.refuse(Column::Condition, invalid),
            }
        }
    }
}

fn permissions(cells: &mut Cells) -> Vec<PermissionName> {
    let mut names = cells.each(Column::Permission, PermissionName::parse);
    if cells.header.position(Column::Action).is_some() {
        let Some(resource) = names.pop() else {
            return names;
        };
        return cells.each(Column::Action, |action| {
            PermissionName::parse(&format!("{resource}:{action}"))
        });
    }
    if names.len() > 1 && names.iter().any(|name| name.as_str() == "*") {
        cells.refuse(
            Column::Permission,
            "lists `*`, which is every permission. If that is meant, give it its own row",
        );
    }
    names
}

const RESOURCE: [Column; 2] = [Column::ResourceType, Column::ResourceId];

fn resource(cells: &mut Cells, verdict: &Verdict) {
    let (key, place) = (cells.resource(RESOURCE), cells.place);
    let parent = cells.resource([Column::ParentType, Column::ParentId]);
    let (mut name, mut attributes) = (None, None);
    cells.agree(Column::Name, Name::parse, &mut name);
    if let Some(text) = cells.text(Column::Attributes) {
        let json =
            serde_json::from_str(text).map_err(|error| Invalid(format!("are not JSON: {error}")));
        let parsed = json.and_then(|json| JsonObject::parse(&json));
        attributes = parsed
            .map_err(|invalid| cells.refuse(Column::Attributes, invalid))
            .ok();
    }
    match key.zip(parent) {
        Some(_) if verdict.is_row_off => {
            let message =
                "This resource is not in force, and an import deletes none. Remove the row.";
            cells.intake.report.fault(place, message);
        }
        Some((Some(key), parent)) => {
            let parent = cells.header.position(Column::ParentId).map(|_| parent);
            (cells.intake.addenda.resources).push(WantedResource {
                place,
                key,
                name,
                parent,
                attributes,
            });
        }
        Some((None, _)) => cells.refuse(Column::ResourceId, "names no resource"),
        None => {}
    }
}

const NOT_IN_FORCE: &str = "This row is not in force. It grants nothing, and ends what it names.";

struct Table<'a> {
    body: Body<'a>,
    caveats: Caveats<'a>,
    orders: OnceCell<Orders>,
}

impl Table<'_> {
    /// A row of any form but that of roles.
    fn holders(&mut self, cells: &mut Cells, verdict: &Verdict) {
        let (form, place) = (cells.header.form, cells.place);
        // Where a row has both, a person may have only a role, or only a group.
        let has = |cells: &Cells, key| {
            form.has(key) && (form != Form::GrantsAndMembers || cells.text(key).is_some())
        };
        let mut users = Vec::new();
        if form.has(Column::User) {
            cells.note_list(Column::User, &[", ", ";"]);
            for id in cells.each(Column::User, row::id) {
                let user = cells.intake.user(id, place, !verdict.is_row_off);
                self.caveats
                    .apply_to_user(verdict, user, place, cells.intake);
                describe_user(cells, user);
                users.push(user);
            }
        }
        let mut groups = Vec::new();
        if has(cells, Column::Group) {
            let names = cells.names(Column::Group, Thing::Group).into_iter();
            groups.extend(names.map(|name| cells.intake.batch.group_at(name, place).0));
        }
        let roles = match has(cells, Column::Role) {
            true => cells.granted_roles(),
            false => Vec::new(),
        };
        let expiry = match verdict.is_row_off {
            true => Some(Some(Addenda::REVOKED)),
            false => cells.expiry(self.body, &self.orders),
        };
        let Some((expiry, resource)) = expiry.zip(cells.resource(RESOURCE)) else {
            return;
        };
        if resource.is_none() && cells.header.position(Column::ResourceId).is_some() {
            let message = "This row names no resource, so it is about the whole tenant.";
            cells.intake.report.note(place, message);
        }
        if verdict.is_row_off {
            cells.intake.report.note(place, NOT_IN_FORCE);
        } else if !users.is_empty()
            && !groups.is_empty()
            && expiry.is_some_and(|e| e.instant().is_some())
        {
            return cells.refuse(
                Column::Expires,
                "would end the role but not the membership. Give each its own file",
            );
        }
        let intake = &mut *cells.intake;
        for (group, user) in groups
            .iter()
            .flat_map(|g| users.iter().map(move |u| (*g, *u)))
        {
            match verdict.is_row_off {
                true => drop(intake.addenda.leavers.insert((group, user), place)),
                false => intake.batch.groups.values[group].members.push(user),
            }
        }
        for role in roles {
            if let Some(resource) = &resource {
                let (grant, is_group) = (
                    intake.batch.grant(role, expiry, place),
                    form == Form::GroupGrants,
                );
                let holders = if is_group { &groups } else { &users };
                let wanted = |&holder| WantedOnResource {
                    holder,
                    is_group,
                    resource: resource.clone(),
                    grant,
                };
                intake
                    .addenda
                    .on_resources
                    .extend(holders.iter().map(wanted));
            } else if form == Form::GroupGrants {
                (groups.iter())
                    .for_each(|group| intake.group_grant(*group, role.clone(), expiry, place));
            } else {
                (users.iter()).for_each(|user| intake.grant(*user, role.clone(), expiry, place));
            }
        }
    }
}

fn describe_user(cells: &mut Cells, user: usize) {
    use Column::{Email, FamilyName, GivenName, Subject};
    let columns = [Column::Name, Email, Subject, GivenName, FamilyName];
    // Beside a list of members, a name or an address is that of the group.
    if cells.is_list(Column::User) || columns.iter().all(|column| cells.text(*column).is_none()) {
        return;
    }
    let mut details = cells.intake.batch.users.values[user]
        .details
        .take()
        .unwrap_or_default();
    cells.agree(Column::Name, Name::parse, &mut details.name);
    cells.agree(Email, Name::parse, &mut details.email);
    cells.agree(Subject, row::id, &mut details.subject);
    cells.agree(GivenName, Name::parse, &mut details.given_name);
    cells.agree(FamilyName, Name::parse, &mut details.family_name);
    cells.intake.batch.users.values[user].details = Some(details);
}
