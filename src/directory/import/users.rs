//! Creates and updates users, and adds their grants.

use foldhash::{HashMap, HashSet};
use serde_json::Value;

use super::grants::{GrantChanges, Granted};
use super::{AT_ONCE, Batch, Effect, Importer, Thing, WantedGrant, WantedUser};
use crate::directory::write::actors::action;
use crate::directory::write::naming::taken;
use crate::directory::write::{apply, created, states, updated};
use crate::model::{
    Actor, ActorId, ActorType, ExternalId, FactKey, Grant, GranteeId, JsonObject, Name, Result,
    TiedActor, Ties,
};

pub(super) struct ActorPlan {
    pub before: Option<Actor>,
    /// Its history is not advanced yet.
    pub after: Actor,
    pub grants: GrantChanges,
    /// Of a new actor, the aliases that give way to the same ones in tenants above.
    pub yielding: Vec<ExternalId>,
    /// Only a new actor can get any.
    pub ties: Ties,
}

impl ActorPlan {
    /// Who it is and what changes, for someone who knows people by name.
    fn preview(&self, id: &ExternalId) -> String {
        let after = &self.after;
        let before = self.before.as_ref().unwrap_or(after);
        let who = match before.name.as_str() == id.as_str() {
            true => id.to_string(),
            false => format!("{} ({id})", before.name),
        };
        let changes = [
            (
                !after.active && (before.active || self.before.is_none()),
                "deactivated".to_owned(),
            ),
            (before.name != after.name, format!("renamed {}", after.name)),
            (before.email != after.email, "new email".to_owned()),
            (before.subject != after.subject, "new sign-in id".to_owned()),
        ];
        let changes = changes.into_iter().filter(|(applies, _)| *applies);
        changes.fold(who, |text, (_, change)| format!("{text}: {change}"))
    }
}

pub(super) fn subject(user: &WantedUser) -> Option<&ExternalId> {
    user.details.as_ref()?.subject.as_ref()
}

fn has_end(grant: &WantedGrant) -> bool {
    grant.expiry.is_some_and(|end| end.instant().is_some())
}

pub(super) fn thing(actor: &Actor) -> Thing {
    match actor.actor_type.is_user() {
        true => Thing::User,
        false => Thing::ServiceActor,
    }
}

impl Importer<'_> {
    /// Returns the actor that each of `Batch::users` is.
    pub(super) async fn merge_users(
        &mut self,
        batch: &Batch,
        granted: &Granted,
    ) -> Result<Vec<(ActorId, ActorType)>> {
        self.check_subjects_differ(batch);
        let (mut actors, mut met) = (Vec::new(), HashSet::default());
        let leavers: HashSet<_> = self.addenda.leavers.keys().map(|(_, user)| *user).collect();
        let ending = self
            .addenda
            .on_resources
            .iter()
            .filter(|it| has_end(&it.grant));
        let ending: HashSet<_> = ending
            .filter(|it| !it.is_group)
            .map(|it| it.holder)
            .collect();
        let mut twins = None;
        for some in batch.users.values.chunks(AT_ONCE) {
            let aliases = some.iter().flat_map(|u| [Some(&u.id), subject(u)]);
            let aliases: Vec<_> = aliases.flatten().cloned().collect();
            let snapshot = self.change.snapshot();
            let named = snapshot.actors_named(self.tenant.id, &aliases).await?;
            for wanted in some.iter().filter(|it| named.get(&it.id) == Some(&None)) {
                let message = format!(
                    "Several users are known as \"{}\". Give this one an externalId of its own.",
                    wanted.id
                );
                self.report.fault(wanted.place, message);
            }
            let mut owners: HashMap<_, _> = named
                .into_iter()
                .filter_map(|(alias, id)| Some((alias, id?)))
                .collect();

            if twins.is_none() && some.iter().any(|user| !owners.contains_key(&user.id)) {
                twins = Some(self.find_twins(batch).await?);
            }
            if let Some(twins) = &twins {
                self.match_by_email(some, twins, &mut owners);
            }
            let stored = self.stored_actors(owners.values().copied().collect());
            let stored = stored.await?;

            let (mut plans, mut new_ids, mut new_subjects) = (Vec::new(), Vec::new(), Vec::new());
            for wanted in some {
                let stored = owners.get(&wanted.id).and_then(|id| stored.get(id));
                let position = actors.len();
                let plan = self.plan_user((position, wanted), stored, granted);
                actors.push((plan.after.id, plan.after.actor_type));
                if let Some(twins) = twins.as_ref().filter(|_| stored.is_none()) {
                    let takes_away = !plan.after.active
                        || leavers.contains(&position)
                        || ending.contains(&position)
                        || wanted.grants.iter().any(has_end);
                    for id in [
                        Some(&wanted.id),
                        subject(wanted).filter(|s| **s != wanted.id),
                    ]
                    .into_iter()
                    .flatten()
                    {
                        self.check_is_no_twin(twins, (id, wanted.place), takes_away);
                    }
                    self.check_address_is_free(twins, wanted, takes_away);
                    if plan.after.active && self.addenda.bygone_users.contains(&position) {
                        self.report.note(
                            wanted.place,
                            "There is no such user, so this row ends nothing.",
                        );
                        continue;
                    }
                    new_ids.push((wanted.place, wanted.id.clone()));
                } else if !met.insert(plan.after.id) {
                    let message =
                        "This user is listed twice, such as by its externalId and by its subject.";
                    self.report.fault(wanted.place, message);
                }
                match subject(wanted).map(|subject| (subject, owners.get(subject))) {
                    Some((subject, None)) => new_subjects.push((wanted.place, subject.clone())),
                    Some((subject, Some(owner))) if *owner != plan.after.id => {
                        let conflict = taken("actor", subject);
                        self.report.fault(wanted.place, conflict.message);
                    }
                    _ => {}
                }
                let effect = match &plan.before {
                    None => Effect::Created,
                    Some(before) if *before == plan.after && plan.grants.is_empty() => Effect::Left,
                    Some(_) => Effect::Changed,
                };
                match self.errands {
                    Some(_) => {
                        self.report
                            .list(thing(&plan.after), effect, plan.preview(&wanted.id))
                    }
                    None => self.report.list(thing(&plan.after), effect, &wanted.id),
                }
                if let Some(errands) = &mut self.errands {
                    errands.actor(wanted.place, &plan);
                }
                plans.extend((effect != Effect::Left).then_some(plan));
            }
            self.check_external_ids(&new_ids).await?;
            self.check_are_no_stored_uuids(&new_subjects).await?;
            if self.is_writing() {
                self.write_actors(plans).await?;
            }
            (self.progress)(some.len());
        }
        Ok(actors)
    }

    fn check_subjects_differ(&mut self, batch: &Batch) {
        let mut seen = HashSet::default();
        for user in &batch.users.values {
            let Some(subject) = subject(user) else {
                continue;
            };
            let is_anothers_id = *subject != user.id && batch.users.position(subject).is_some();
            if is_anothers_id || !seen.insert(subject) {
                let conflict = taken("user", subject);
                self.report.fault(user.place, conflict.message);
            }
        }
    }

    async fn stored_actors(
        &mut self,
        ids: Vec<ActorId>,
    ) -> Result<HashMap<ActorId, (TiedActor, Vec<Grant>)>> {
        if ids.is_empty() {
            return Ok(HashMap::default());
        }
        let keys: Vec<_> = ids.iter().copied().map(FactKey::Actor).collect();
        let facts = self.change.snapshot().facts(&keys).await?;
        let mut ties = self.change.snapshot().ties_of(ids.clone()).await?;
        let with_grants = |actor: Actor| {
            let grants = facts
                .get(&FactKey::Actor(actor.id))?
                .actor()?
                .grants
                .clone();
            let ties = ties.remove(&actor.id).unwrap_or_default();
            Some((actor.id, (TiedActor { actor, ties }, grants)))
        };
        let actors = self.change.snapshot().actors(&ids).await?;
        Ok(actors.into_iter().filter_map(with_grants).collect())
    }

    fn plan_user(
        &mut self,
        (position, wanted): (usize, &WantedUser),
        stored: Option<&(TiedActor, Vec<Grant>)>,
        granted: &Granted,
    ) -> ActorPlan {
        let before = stored.map(|(it, _)| it.actor.clone());
        let ties = stored.map(|(it, _)| it.ties.clone()).unwrap_or_default();
        let mut after = before.clone().unwrap_or_else(|| {
            let (id, stamp) = (self.change.tx().new_id(), self.change.stamp());
            let name = wanted
                .details
                .as_ref()
                .and_then(|details| details.full_name());
            let name = name.unwrap_or_else(|| Name::trusted(wanted.id.as_str()));
            Actor {
                external_id: Some(wanted.id.clone()),
                ..Actor::named(id, self.tenant.id, ActorType::User, name, stamp)
            }
        });
        if !after.actor_type.is_user() {
            let message = "This is a service actor, not a user.";
            self.report.note(wanted.place, message);
        }
        if let Some(place) = self.addenda.inactive_users.get(&position) {
            after.active = false;
            let message = "This user is inactive, and holds nothing until it is reactivated.";
            self.report.note(*place, message);
        } else if !after.active {
            let message = "This actor is inactive, and holds nothing until it is reactivated. No file does that.";
            self.report.note(wanted.place, message);
        }
        if let Some(details) = wanted.details.as_deref().cloned() {
            let id = &wanted.id;
            let renames = details
                .name
                .as_ref()
                .is_some_and(|name| *name != after.name);
            let is_personal = renames || details.email.is_some() || details.subject.is_some();
            if is_personal && !after.actor_type.is_user() {
                let message =
                    format!("\"{id}\" is a service actor, but this row describes a person.");
                self.report.fault(wanted.place, message);
            }
            if ties.provider.is_none() {
                after.subject = after.subject.or(details.subject.clone());
            }
            let has = after.subject.as_ref().or(ties.subject.as_ref());
            if details.subject.is_some() && has.is_none() {
                let message = format!(
                    "\"{id}\" signs in at a tenant's provider, and a file sets subjects for the default one only."
                );
                self.report.fault(wanted.place, message);
            } else if details.subject.is_some() && details.subject.as_ref() != has {
                let message = format!("\"{id}\" has another subject, which cannot be changed.");
                self.report.fault(wanted.place, message);
            }
            apply(&mut after.name, details.name);
            if let Some(more) = details.profile {
                let profile = after.profile.to_map().into_iter().chain(more.to_map());
                let profile = JsonObject::parse(&Value::Object(profile.collect()));
                let profile = self.report.accept(wanted.place, "The profile", profile);
                apply(&mut after.profile, profile);
            }
            after.email = details.email.or(after.email);
            after.given_name = details.given_name.or(after.given_name);
            after.family_name = details.family_name.or(after.family_name);
        }
        let held = stored.map_or(&[][..], |(_, grants)| grants);
        let grantee = (GranteeId::Actor(after.id), &after.name);
        let grants = self.plan_grants(Thing::Grant, grantee, held, &wanted.grants, granted);
        ActorPlan {
            yielding: Vec::new(),
            ties,
            before,
            after,
            grants,
        }
    }

    pub(super) async fn write_actors(&mut self, mut plans: Vec<ActorPlan>) -> Result<()> {
        if plans.is_empty() {
            return Ok(());
        }
        self.prepare_for(Thing::User, plans.len()).await?;
        let (permit, grants_permit) = (self.permit()?, self.permit()?);
        let stamp = self.change.stamp();
        let tx = self.change.tx();
        let (mut new, mut regranted, mut grants) = (Vec::new(), Vec::new(), Vec::new());
        for plan in &mut plans {
            grants.extend(&plan.grants.added);
            let Some(before) = &plan.before else {
                new.push(plan.after.clone());
                continue;
            };
            let (grantee, is_edited) = (GranteeId::Actor(before.id), *before != plan.after);
            plan.after.history = before.history.next(stamp);
            match is_edited {
                true => tx.update_actor(&permit, &plan.after).await?,
                false => regranted.push(grantee),
            }
            let ended = plan.grants.removed.clone();
            tx.delete_grants(&grants_permit, grantee, ended).await?;
        }
        let mut memberships = tx.insert_actors(&permit, &new).await?.into_iter();
        for plan in &mut plans {
            let aliases = std::mem::take(&mut plan.yielding);
            tx.yield_aliases(&permit, plan.after.id, aliases).await?;
            if plan.before.is_none() && plan.ties != Ties::default() {
                let (actor, ties) = (plan.after.clone(), plan.ties.clone());
                tx.save_ties(&permit, (None, &TiedActor { actor, ties }))
                    .await?;
            }
        }
        tx.raise_versions(&grants_permit, &regranted, stamp).await?;
        tx.insert_grants(&grants_permit, &grants).await?;

        for plan in &plans {
            let (actor, mut grants) = (&plan.after, plan.grants.after());
            let state = |actor, grants| states::tied_actor((actor, &plan.ties), grants);
            let (verb, states) = match &plan.before {
                None => {
                    grants.splice(..0, memberships.next());
                    ("created", created(state(actor, &grants)))
                }
                Some(before) => {
                    let before = state(before, &plan.grants.before);
                    ("updated", updated(before, state(actor, &grants)))
                }
            };
            self.record(&action(actor, verb), actor.public_id(), states)
                .await?;
        }
        Ok(())
    }
}
