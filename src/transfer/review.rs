//! The access review: who holds which role, through what, and until when, for a spreadsheet.

use std::io::{self, Write};
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::directory::{GroupContents, Review, TenantContents};
use crate::model::{ActorId, Expiry, GranteeId, Role, ScopedGrant, Site, TenantId, Timestamp};
use crate::policy::{Archived, RoleGraph};

/// An import knows this header, and refuses to take these rows for direct grants.
pub(super) const COLUMNS: [&str; 14] = [
    "tenant",
    "actor",
    "external id",
    "email",
    "type",
    "status",
    "role",
    "through",
    "until",
    "cascades",
    "tenant id",
    "actor id",
    "role id",
    "group id",
];

pub struct ReviewWriter<W: Write> {
    rows: csv::Writer<W>,
    now: Timestamp,
    suspended: HashSet<TenantId>,
    is_suspended_above: bool,
}

impl<W: Write> ReviewWriter<W> {
    pub fn new(out: W, now: Timestamp, is_suspended_above: bool) -> io::Result<Self> {
        Self::begin(out, &COLUMNS, (now, is_suspended_above))
    }

    /// With scoped grants, and a last column that says what each is on.
    pub(crate) fn scoped(out: W, has_header: bool, setting: (Timestamp, bool)) -> io::Result<Self> {
        let header = [&COLUMNS[..], &["only on"]].concat();
        Self::begin(out, if has_header { &header } else { &[] }, setting)
    }

    fn begin(
        mut out: W,
        header: &[&str],
        (now, is_suspended_above): (Timestamp, bool),
    ) -> io::Result<Self> {
        if !header.is_empty() {
            // Excel takes a file without the mark for the local code page.
            write!(out, "\u{feff}{}\r\n", header.join(","))?;
        }
        let mut builder = csv::WriterBuilder::new();
        Ok(Self {
            rows: builder.terminator(csv::Terminator::CRLF).from_writer(out),
            now,
            suspended: HashSet::default(),
            is_suspended_above,
        })
    }

    /// Each tenant comes after its parent.
    pub fn tenant(&mut self, contents: &TenantContents) -> io::Result<()> {
        self.write(contents, None)
    }

    /// For a writer that is `scoped`.
    pub(crate) fn page(&mut self, review: &Review) -> io::Result<()> {
        self.write(&review.contents, Some(&review.scoped))
    }

    fn write(
        &mut self,
        contents: &TenantContents,
        scoped: Option<&[(ScopedGrant, String)]>,
    ) -> io::Result<()> {
        let tenant = &contents.tenant;
        self.suspended.extend(tenant.suspended.then_some(tenant.id));
        let is_suspended =
            self.is_suspended_above || tenant.path().any(|id| self.suspended.contains(&id));
        let mut graph = RoleGraph::default();
        graph.extend(contents.roles.iter().cloned().map(Arc::new));
        let member = contents.roles.iter().find(|f| f.role.is_account_member());
        let mut groups: HashMap<ActorId, Vec<&GroupContents>> = HashMap::default();
        for group in &contents.groups {
            (group.members.iter()).for_each(|id| groups.entry(*id).or_default().push(group));
        }

        let mut scoped_to: HashMap<GranteeId, Vec<_>> = HashMap::default();
        for pair @ (grant, _) in scoped.unwrap_or_default() {
            scoped_to.entry(grant.grantee).or_default().push(pair);
        }
        for holder in &contents.actors {
            let actor = &holder.actor;
            let mut held = Vec::from_iter(member.map(|it| (it.role.id, Expiry::Never, None, None)));
            let of_groups = groups.remove(&actor.id).unwrap_or_default().into_iter();
            let of_groups =
                of_groups.map(|it| (GranteeId::Group(it.group.id), &it.grants, Some(it)));
            let own = (GranteeId::Actor(actor.id), &holder.grants, None);
            for (grantee, grants, group) in std::iter::once(own).chain(of_groups) {
                held.extend(grants.iter().map(|g| (g.role, g.expiry, group, None)));
                let scoped = scoped_to.get(&grantee).into_iter().flatten();
                held.extend(
                    scoped.map(|(g, name)| (g.role, g.expiry, group, Some((g.site, name)))),
                );
            }
            held.retain(|(_, expiry, ..)| !expiry.has_passed(self.now));
            let status = match (actor.active, is_suspended) {
                (false, _) => "inactive",
                (true, true) => "suspended",
                (true, false) => "active",
            };
            for (granted, expiry, group, on) in held {
                let roles = graph.closure([granted], Archived::Skip);
                for facts in &roles {
                    let (role, granted) = (&facts.role, &roles[0].role);
                    let cascades = on.map_or(granted.cascades, |(site, _)| {
                        matches!(site, Site::Within(_))
                    });
                    let cells = [
                        tenant.name.as_str(),
                        actor.name.as_str(),
                        actor.external_id.as_ref().map_or("", |id| id.as_str()),
                        actor.email.as_ref().map_or("", |email| email.as_str()),
                        actor.actor_type.as_str(),
                        status,
                        role.name.as_str(),
                        &through(role, granted, group),
                        &expiry.instant().map_or("never".into(), |at| at.to_string()),
                        if cascades { "yes" } else { "no" },
                        &tenant.id.to_string(),
                        &actor.public_id(),
                        &role.id.to_string(),
                        &group.map_or(String::new(), |g| g.group.id.to_string()),
                    ];
                    let on = scoped.map(|_| on.map_or("", |(_, name)| name.as_str()));
                    self.rows
                        .write_record(cells.into_iter().chain(on).map(as_text))?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.rows.flush()
    }
}

fn through(role: &Role, granted: &Role, group: Option<&GroupContents>) -> String {
    let group = group.map(|contents| format!("group {}", contents.group.name));
    let includer = (role.id != granted.id).then(|| format!("role {}", granted.name));
    match (group, includer) {
        (Some(group), Some(includer)) => format!("{group} > {includer}"),
        (group, includer) => group.or(includer).unwrap_or_else(|| "direct".to_owned()),
    }
}

/// An apostrophe keeps a spreadsheet from running a cell as a formula, or from rounding an id.
/// Where the semicolon is the separator, what follows one begins a cell too.
fn as_text(cell: &str) -> String {
    let is_digits = cell.len() > 1 && cell.bytes().all(|byte| byte.is_ascii_digit());
    if is_digits && (cell.starts_with('0') || cell.len() > 11) {
        return format!("'{cell}");
    }
    let guarded = cell.split_inclusive(';').map(|part| {
        let start = part.trim_start_matches(|c: char| c.is_whitespace() || c == '"');
        match start.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) {
            true => format!("'{part}"),
            false => part.to_owned(),
        }
    });
    guarded.collect()
}
