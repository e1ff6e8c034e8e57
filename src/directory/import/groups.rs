//! Creates groups, and adds their members and grants.

use foldhash::HashMap;

use super::grants::{GrantChanges, Granted};
use super::{AT_ONCE, Batch, Effect, Importer, Thing, WantedGroup};
use crate::directory::write::naming::which_twin;
use crate::directory::write::role_contents::sorted;
use crate::directory::write::{created, states, updated};
use crate::model::{
    ActorId, ActorType, GranteeId, Group, GroupFacts, GroupId, GroupTies, History, Name, Result,
};

pub(super) struct GroupPlan {
    pub is_new: bool,
    pub group: Group,
    pub joining: Vec<(ActorId, ActorType)>,
    pub leaving: Vec<(ActorId, ActorType)>,
    pub grants: GrantChanges,
    /// Only a new group can get any.
    pub ties: GroupTies,
}

impl Importer<'_> {
    /// `actors` are what each of `Batch::users` turned out to be. Returns the same for the groups.
    pub(super) async fn merge_groups(
        &mut self,
        batch: &Batch,
        granted: &Granted,
        actors: &[(ActorId, ActorType)],
    ) -> Result<Vec<Option<GroupId>>> {
        let mut ids = vec![None; batch.groups.values.len()];
        if ids.is_empty() {
            return Ok(ids);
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
        let is_known = |name: &Name| {
            by_name.contains_key(&name.key()) || batch.groups.position(&name.key()).is_some()
        };
        let names = stored.iter().map(|facts| &facts.group.name);
        for name in names.chain(batch.groups.values.iter().map(|group| &group.name)) {
            self.check_was_not_split(Thing::Group, name);
        }
        let mut leavers: HashMap<usize, Vec<_>> = HashMap::default();
        for ((group, user), place) in &self.addenda.leavers {
            leavers.entry(*group).or_default().push((*user, *place));
        }
        let mut positions = 0..;
        for some in batch.groups.values.chunks(AT_ONCE) {
            let known: Vec<_> = some.iter().filter_map(find).map(|f| f.group.id).collect();
            let tied = self.change.snapshot().ties_of_groups(known.clone()).await?;
            let members = self.change.snapshot().members_of(known).await?;
            let mut plans = Vec::new();
            for (wanted, position) in some.iter().zip(&mut positions) {
                let stored = find(wanted);
                if stored.is_none() && by_name.contains_key(&wanted.name.key()) {
                    (self.report).fault(wanted.place, which_twin("group", &wanted.name));
                    continue;
                }
                if stored.is_none() {
                    let name = (&wanted.name, wanted.place);
                    self.check_is_no_list((Thing::Group, "group"), name, is_known);
                }
                let members = stored.and_then(|facts| members.get(&facts.group.id));
                let members = members.map_or(&[][..], |members| members);
                let listed = sorted(wanted.members.iter().copied());
                let (mut joining, mut leaving) = (Vec::new(), Vec::new());
                for (position, place) in sorted(leavers.remove(&position).unwrap_or_default()) {
                    let user = &batch.users.values[position].id;
                    let label = format_args!("{user} in {}", wanted.name);
                    if listed.binary_search(&position).is_ok() {
                        let message = format!("Another row says that {label} is in force.");
                        self.report.fault(place, message);
                    } else if members.binary_search(&actors[position].0).is_ok() {
                        let ending = self.errands.as_ref().map_or("", |_| ": removed");
                        self.report.list(
                            Thing::Membership,
                            Effect::Changed,
                            format_args!("{label}{ending}"),
                        );
                        leaving.push(actors[position]);
                    } else {
                        self.report.note(
                            place,
                            "This user is not in that group, so this row ends nothing.",
                        );
                    }
                }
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
                if let Some(facts) = stored.filter(|_| !joining.is_empty() || !leaving.is_empty())
                    && tied.contains_key(&facts.group.id)
                    && self
                        .change
                        .group_ties(facts.group.id)
                        .await?
                        .manager
                        .is_some()
                {
                    let message = format!(
                        "Only its manager can change the members of \"{}\".",
                        wanted.name
                    );
                    self.report.fault(wanted.place, message);
                }
                let plan = self.plan_group(wanted, stored, [joining, leaving], granted);
                ids[position] =
                    (stored.map(|it| it.group.id)).or(plan.as_ref().map(|it| it.group.id));
                if let Some((errands, plan)) = self.errands.as_mut().zip(plan.as_ref()) {
                    errands.group(wanted.place, plan);
                }
                plans.extend(plan);
            }
            if self.is_writing() {
                self.write_groups(&plans).await?;
            }
            (self.progress)(some.len());
        }
        Ok(ids)
    }

    fn plan_group(
        &mut self,
        wanted: &WantedGroup,
        stored: Option<&GroupFacts>,
        [joining, leaving]: [Vec<(ActorId, ActorType)>; 2],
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
        let grants = self.plan_grants(Thing::Grant, grantee, held, &wanted.grants, granted);
        let effect = match stored {
            None => Effect::Created,
            Some(_) if joining.is_empty() && leaving.is_empty() && grants.is_empty() => {
                Effect::Left
            }
            Some(_) => Effect::Changed,
        };
        self.report.list(Thing::Group, effect, &group.name);
        (effect != Effect::Left).then_some(GroupPlan {
            is_new: stored.is_none(),
            ties: GroupTies::default(),
            group,
            joining,
            leaving,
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
            if !plan.leaving.is_empty() {
                let leaving: Vec<_> = plan.leaving.iter().map(|actor| actor.0).collect();
                tx.delete_members(&grants_permit, plan.group.id, &leaving)
                    .await?;
            }
        }
        tx.insert_groups(&permit, &new).await?;
        for plan in plans
            .iter()
            .filter(|plan| plan.ties != GroupTies::default())
        {
            tx.save_group_ties(&permit, plan.group.id, &plan.ties)
                .await?;
        }
        tx.raise_versions(&grants_permit, &changed, stamp).await?;
        tx.insert_members(&grants_permit, &members).await?;
        tx.insert_grants(&grants_permit, &grants).await?;

        for plan in plans {
            let [joined, left] = [&plan.joining, &plan.leaving]
                .map(|actors| Vec::from_iter(actors.iter().map(|(id, kind)| kind.public_id(*id))));
            let state = |group: &Group| states::group(group, &plan.grants.after(), &joined);
            let (action, states) = if plan.is_new {
                (
                    "group.created",
                    created(states::tied_group(state(&plan.group), &plan.ties)),
                )
            } else {
                let before = states::group(&plan.group, &plan.grants.before, &left);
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
