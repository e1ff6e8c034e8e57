//! Works out what the rows of an import change about one actor's or group's grants.

use std::sync::Arc;

use super::{Addenda, Effect, Importer, Thing, WantedGrant};
use crate::model::{Expiry, Grant, GranteeId, Name, Role, RoleId};

/// For each of `Batch::granted`, the roles that it names or why there are none.
pub(super) type Granted = Vec<Result<Vec<Arc<Role>>, String>>;

#[derive(Default)]
pub(super) struct GrantChanges {
    /// The unexpired grants, sorted by role.
    pub before: Vec<Grant>,
    /// Stored rows that end, or that make way for one of `added`.
    pub removed: Vec<RoleId>,
    pub added: Vec<Grant>,
}

impl GrantChanges {
    pub fn is_empty(&self) -> bool {
        self.removed.is_empty() && self.added.is_empty()
    }

    pub fn after(&self) -> Vec<Grant> {
        let kept = self.before.iter();
        let kept = kept.filter(|grant| self.removed.binary_search(&grant.role).is_err());
        let mut after: Vec<Grant> = kept.chain(&self.added).copied().collect();
        after.sort_unstable_by_key(|grant| grant.role);
        after
    }
}

impl Importer<'_> {
    /// `stored` is sorted by role.
    pub(super) fn plan_grants(
        &mut self,
        thing: Thing,
        (grantee, name): (GranteeId, &Name),
        stored: &[Grant],
        wanted: &[WantedGrant],
        granted: &Granted,
    ) -> GrantChanges {
        let stamp = self.change.stamp();
        let is_live = |grant: &Grant| !grant.expiry.has_passed(stamp.at);
        let mut changes = GrantChanges {
            before: stored.iter().copied().filter(is_live).collect(),
            ..GrantChanges::default()
        };
        for (role, wish) in self.once_each(wanted, granted) {
            let row = stored.binary_search_by_key(&role.id, |grant| grant.role);
            let row = row.ok().map(|position| stored[position]);
            let held = row.filter(is_live);
            // An expired one too, or a nightly import would revive every lapsed grant for good.
            let kept_expiry = row.map_or(Expiry::Never, |grant| grant.expiry);
            let grant = Grant {
                grantee,
                role: role.id,
                expiry: wish.expiry.unwrap_or(kept_expiry),
                created: held.map_or(stamp, |grant| grant.created),
            };
            let is_revoked = wish.expiry == Some(Addenda::REVOKED);
            if role.is_account_member() && thing == Thing::ScopedGrant {
                self.report.fault(
                    wish.place,
                    "Account Member cannot be granted on a resource.",
                );
                continue;
            }
            if role.is_account_member() && is_revoked {
                let message = "Account Member cannot be revoked: every active actor holds it.";
                self.report.note(wish.place, message);
                continue;
            }
            if role.is_account_member() {
                if matches!(grantee, GranteeId::Group(_)) || grant.expiry != Expiry::Never {
                    let message = "Every actor holds Account Member directly, always. \
                        It takes no expiry, and cannot be granted to a group.";
                    self.report.fault(wish.place, message);
                }
                continue;
            }
            if !is_live(&grant) && !is_revoked {
                let message = match wish.expiry {
                    Some(_) => "The expiry has passed, so the role is not held.",
                    None => "This grant has expired. To renew it, give a date or `never`.",
                };
                self.report.note(wish.place, message);
            }
            let effect = match (held, is_live(&grant)) {
                (None, false) if is_revoked => {
                    let message = "There is no such direct grant to end. The role stays if it comes through a group or another role, or is granted elsewhere.";
                    self.report.note(wish.place, message);
                    continue;
                }
                (None, false) => continue,
                (Some(held), _) if held == grant => Effect::Left,
                (_, true) if role.is_archived() => {
                    let message = format!("The role \"{}\" is archived.", role.name);
                    self.report.fault(wish.place, message);
                    continue;
                }
                (Some(_), _) => Effect::Changed,
                (None, true) => Effect::Created,
            };
            let ends = self.errands.is_some() && !is_live(&grant);
            let label = format_args!(
                "{} to {name}{}",
                role.name,
                if ends { ": revoked" } else { "" }
            );
            self.report.list(thing, effect, label);
            if effect != Effect::Left {
                changes.removed.extend(row.map(|row| row.role));
                changes.added.extend(Some(grant).filter(is_live));
            }
        }
        changes
    }

    /// One wish for each role, in the order of their ids.
    fn once_each<'a>(
        &mut self,
        wanted: &[WantedGrant],
        granted: &'a Granted,
    ) -> Vec<(&'a Role, WantedGrant)> {
        let mut wishes = Vec::with_capacity(wanted.len());
        for wish in wanted {
            match &granted[wish.role] {
                Ok(roles) => wishes.extend(roles.iter().map(|role| (&**role, *wish))),
                Err(reason) => self.report.fault(wish.place, reason),
            }
        }
        wishes.sort_by_key(|(role, wish)| (role.id, wish.place));
        wishes.dedup_by(|(role, later), (same, earlier)| {
            if role.id == same.id && later.expiry != earlier.expiry {
                let other = self.report.locate(earlier.place);
                let message = match [later.expiry, earlier.expiry].contains(&Some(Addenda::REVOKED))
                {
                    true => {
                        format!("Only one of this row and {other} says that the grant is in force.")
                    }
                    false => format!("This grant has another expiry at {other}."),
                };
                self.report.fault(later.place, message);
            }
            role.id == same.id
        });
        wishes
    }
}
