//! Creates groups, and adds their members and grants.

use foldhash::HashMap;

use super::grants::{GrantChanges, Granted};
use super::{AT_ONCE, Batch, Effect, Importer, Thing, WantedGroup};
use crate::directory::write::naming::which_twin;
use crate::directory::write::role_contents::sorted;
use crate::directory::write::{created, states, updated};
use crate::model::{ActorId, ActorType, GranteeId, Group, GroupFacts, History, Result};

pub(super) struct GroupPlan {
    pub is_new: bool,
    pub group: Group,
    pub joining: Vec<(ActorId, ActorType)>,
    pub grants: GrantChanges,
}

impl Importer<'_> {
    /// `actors` are what each of `Batch::users` turned out to be.
    pub(super) async fn merge_groups(
        &mut self,
        batch: &Batch,
        granted: &Granted,
        actors: &[(ActorId, ActorType)],
    ) -> Result<()> {
        if batch.groups.values.is_empty() {
            return Ok(());
        }
        let permit = self.permit()?;
        let stored = self.change.snapshot().groups_in(&permit).await?;
        let mut by_name: HashMap<_, Vec<_>> = HashMap::default();
        for facts in &stored {
            by_name
                .entry(facts.group.name.key())
                .or_default()
                .push(facts);
        }
        let find = |wanted: &WantedGroup| match by_name.get(&wanted.name.key())?.as_slice() {
            [only] => Some(*only),
            twins => {
                let spelling = batch.groups.spelling(&wanted.name)?;
                (twins.iter().copied()).find(|facts| facts.group.name.spelling() == *spelling)
            }
        };
        for some in batch.groups.values.chunks(AT_ONCE) {
            let known = some.iter().filter_map(find).map(|f| f.group.id).collect();
            let members = self.change.snapshot().members_of(known).await?;
            let mut plans = Vec::new();
            for wanted in some {
                let stored = find(wanted);
                if stored.is_none() && by_name.contains_key(&wanted.name.key()) {
                    (self.report).fault(wanted.place, which_twin("group", &wanted.name));
                    continue;
                }
                let members = stored.and_then(|facts| members.get(&facts.group.id));
                let members = members.map_or(&[][..], |members| members);
                let listed = sorted(wanted.members.iter().copied());
                let mut joining = Vec::new();
                for position in listed {
                    let actor = actors[position];
                    let effect = match members.binary_search(&actor.0) {
                        Ok(_) => Effect::Left,
                        Err(_) => Effect::Created,
                    };
                    let user = &batch.users.values[position].id;
                    let label = format_args!("{user} in {}", wanted.name);
                    self.report.list(Thing::Membership, effect, label);
                    joining.extend((effect == Effect::Created).then_some(actor));
                }
                plans.extend(self.plan_group(wanted, stored, joining, granted));
            }
            if self.is_writing() {
                self.write_groups(&plans).await?;
            }
            (self.progress)(some.len());
        }
        Ok(())
    }

    fn plan_group(
        &mut self,
        wanted: &WantedGroup,
        stored: Option<&GroupFacts>,
        joining: Vec<(ActorId, ActorType)>,
        granted: &Granted,
    ) -> Option<GroupPlan> {
        let group = match stored {
            Some(facts) => Group::clone(&facts.group),
            None => Group {
                id: self.change.tx().new_id(),
                tenant: self.tenant.id,
                external_id: None,
                name: wanted.name.clone(),
                description: None,
                history: History::begin(self.change.stamp()),
            },
        };
        let held = stored.map_or(&[][..], |facts| &facts.grants);
        let grantee = (GranteeId::Group(group.id), &group.name);
        let grants = self.plan_grants(grantee, held, &wanted.grants, granted);
        let effect = match stored {
            None => Effect::Created,
            Some(_) if joining.is_empty() && grants.is_empty() => Effect::Left,
            Some(_) => Effect::Changed,
        };
        self.report.list(Thing::Group, effect, &group.name);
        (effect != Effect::Left).then_some(GroupPlan {
            is_new: stored.is_none(),
            group,
            joining,
            grants,
        })
    }

    pub(super) async fn write_groups(&mut self, plans: &[GroupPlan]) -> Result<()> {
        let (permit, grants_permit) = (self.permit()?, self.permit()?);
        let (mut new, mut changed) = (Vec::new(), Vec::new());
        let (mut members, mut grants) = (Vec::new(), Vec::new());
        for plan in plans {
            match plan.is_new {
                true => new.push(plan.group.clone()),
                false => changed.push(GranteeId::Group(plan.group.id)),
            }
            members.extend(plan.joining.iter().map(|actor| (plan.group.id, actor.0)));
            grants.extend(&plan.grants.added);
        }
        self.prepare_for(Thing::Group, plans.len() + members.len())
            .await?;
        let stamp = self.change.stamp();
        let tx = self.change.tx();
        for plan in plans {
            let (grantee, ended) = (GranteeId::Group(plan.group.id), plan.grants.removed.clone());
            tx.delete_grants(&grants_permit, grantee, ended).await?;
        }
        tx.insert_groups(&permit, &new).await?;
        tx.raise_versions(&grants_permit, &changed, stamp).await?;
        tx.insert_members(&grants_permit, &members).await?;
        tx.insert_grants(&grants_permit, &grants).await?;

        for plan in plans {
            let joined = plan.joining.iter().map(|(id, kind)| kind.public_id(*id));
            let joined: Vec<_> = joined.collect();
            let state = |group: &Group| states::group(group, &plan.grants.after(), &joined);
            let (action, states) = if plan.is_new {
                ("group.created", created(state(&plan.group)))
            } else {
                let before = states::group(&plan.group, &plan.grants.before, &[]);
                let after = Group {
                    history: plan.group.history.next(stamp),
                    ..plan.group.clone()
                };
                ("group.updated", updated(before, state(&after)))
            };
            self.record(action, plan.group.id, states).await?;
        }
        Ok(())
    }
}
