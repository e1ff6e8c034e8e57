//! Gathers what a decision needs, and authorizes the asking.

use std::sync::Arc;

use super::facts::{Facts, Known, Roster, each};
use super::identify::Named;
use super::{Asker, Directory, Pacer, Query, Reader};
use crate::model::{
    ActorFacts, Call, Entry, Error, PermissionName, Reference, Result, Tenant, kind,
};
use crate::policy::{Caller, Circumstances, Decision, Holder, Question, Reason, Setting, may};
use crate::work::{self, Account, Budget};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inquiry {
    /// Left out, the call's default tenant.
    pub tenant: Option<Reference>,
    /// Left out, the caller.
    pub subject: Option<Reference>,
    pub permission: PermissionName,
    pub circumstances: Arc<Circumstances>,
}

#[derive(Clone, Debug)]
pub struct Answer {
    pub decision: Decision,
    /// The tenant that was asked about, if the question was about someone else in it.
    about_another_in: Option<Arc<Tenant>>,
}

impl Answer {
    /// Whether `caller` may see the group and roles behind the decision. What it may do in the
    /// tenant asked about, it may do in each ancestor within its reach.
    pub fn authorize_route(&self, caller: &Caller) -> Result<()> {
        match &self.about_another_in {
            Some(tenant) => Ok(caller.authorize::<may::ReadGrants>(tenant).map(drop)?),
            None => Ok(()),
        }
    }
}

/// An actor, in the tenant that is asked about.
struct Case {
    actor: Arc<ActorFacts>,
    setting: Setting,
    is_self: bool,
}

/// The tenant and the subject of an inquiry.
type About<'a> = (Option<&'a Reference>, Option<&'a Reference>);

impl Inquiry {
    fn about(&self) -> About<'_> {
        (self.tenant.as_ref(), self.subject.as_ref())
    }
}

/// All that many decisions need, as of one revision.
pub(crate) struct Docket {
    cases: Vec<Result<Option<Case>>>,
    roster: Roster,
    /// A batch is often about one actor.
    latest: Option<Holder>,
}

impl Facts<'_> {
    fn case(&self, caller: &Caller, (tenant, subject): About) -> Known<Result<Option<Case>>> {
        let Some(tenant) = self.tenant_argument(caller, tenant)? else {
            return Ok(Ok(None));
        };
        let actor = match subject {
            Some(subject) => self.subject(caller, &tenant, subject)?,
            None => self.actor(caller.id())?,
        };
        let is_self = actor.as_ref().is_some_and(|actor| actor.id == caller.id());
        if !is_self
            && !caller.may::<may::Check>(&tenant)
            && let Err(denied) = caller.authorize::<may::Check>(&tenant)
        {
            return Ok(Err(denied.into()));
        }
        let Some(actor) = actor else {
            return Ok(Ok(None));
        };
        Ok(Ok(Some(Case {
            actor,
            setting: self.setting(tenant)?,
            is_self,
        })))
    }

    fn held_case(&self, caller: &Caller, about: About) -> Known<Result<Option<(Holder, Case)>>> {
        Ok(match self.case(caller, about)? {
            Ok(Some(case)) => Ok(Some((self.holder(case.actor.clone())?, case))),
            other => other.map(|_| None),
        })
    }

    /// Looks in `tenant`, then in its ancestors within the caller's reach.
    pub(super) fn subject(
        &self,
        caller: &Caller,
        tenant: &Tenant,
        reference: &Reference,
    ) -> Known<Option<Arc<ActorFacts>>> {
        let real = self.by_real_id::<kind::Actor>(caller, reference)?;
        if let Some(real) = real.filter(|real| tenant.path().any(|id| id == real.tenant.id)) {
            return Ok(real.found);
        }
        let Some(alias) = reference.alias() else {
            return Ok(None);
        };
        let mut named = None;
        for level in caller.upward_from(tenant) {
            if let Some(claim) = self.claim(level, alias.clone())? {
                named = Some(claim.actor);
                if !claim.yields {
                    break;
                }
            }
        }
        named.map_or(Ok(None), |id| self.actor(id))
    }

    fn docket<'i>(&self, caller: &Caller, about: impl Iterator<Item = About<'i>>) -> Known<Docket> {
        let cases = each(about.map(|about| self.case(caller, about)))?;
        let actors = cases.iter().flatten().flatten().map(|case| &case.actor);
        Ok(Docket {
            roster: self.roster(actors)?,
            cases,
            latest: None,
        })
    }
}

/// Conditions that take long run in their tenant's turn, away from the async workers.
/// `account` is for a request that has no budget yet.
async fn decide_in_turn(
    (holder, setting): (&Holder, &Setting),
    question: &Question,
    account: impl FnOnce() -> Option<Account>,
) -> Result<Decision> {
    if let Some(decision) = setting.decide_briefly(holder, question) {
        return Ok(decision);
    }
    let deciding = async {
        work::exert(usize::MAX).await;
        setting.decide(holder, question)
    };
    match account().filter(|_| Budget::current().is_none()) {
        Some(account) => Ok(Box::pin(account.run_once(deciding)).await?.0),
        None => Ok(deciding.await),
    }
}

async fn answer(
    case: Option<(&Holder, &Case)>,
    inquiry: &Inquiry,
    account: impl FnOnce() -> Option<Account>,
) -> Result<Answer> {
    let Some((holder, case)) = case else {
        return Ok(Answer {
            decision: Decision::Denied(Reason::UnknownActor),
            about_another_in: None,
        });
    };
    let question = Question::new(inquiry.permission.clone(), inquiry.circumstances.clone());
    Ok(Answer {
        decision: decide_in_turn((holder, &case.setting), &question, account).await?,
        about_another_in: (!case.is_self).then(|| case.setting.lineage.tenant.clone()),
    })
}

impl Docket {
    /// `inquiry` must be about the tenant and the subject that stood at `index`.
    pub async fn answer(&mut self, index: usize, inquiry: &Inquiry) -> Result<Answer> {
        let case = self.cases.get(index);
        let case = case.ok_or_else(|| Error::internal("an inquiry is not on the docket"))?;
        let Some(case) = case.as_ref().map_err(Error::clone)? else {
            return answer(None, inquiry, || None).await;
        };
        let known = (self.latest.take()).filter(|holder| holder.actor.id == case.actor.id);
        let holder = known.unwrap_or_else(|| self.roster.holder(case.actor.clone()));
        answer(Some((self.latest.insert(holder), case)), inquiry, || None).await
    }

    pub async fn answer_all(mut self, inquiries: &[Inquiry]) -> Vec<Result<Answer>> {
        let (mut answers, mut pacer) = (Vec::with_capacity(inquiries.len()), Pacer::start());
        for (index, inquiry) in inquiries.iter().enumerate() {
            answers.push(self.answer(index, inquiry).await);
            pacer.breathe().await;
        }
        answers
    }
}

impl Query for Inquiry {
    type Answer = Answer;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Answer>>> {
        let docket =
            reader.gather(|facts, caller| facts.docket(caller, keys.iter().map(Self::about)));
        Ok(docket.await?.answer_all(keys).await)
    }
}

/// `caller` comes from `authenticate`, which has brought the cache up to date for this request.
impl Directory {
    pub async fn decide(&self, caller: &Caller, inquiry: &Inquiry) -> Result<Answer> {
        let lookup = |facts: &Facts| facts.held_case(caller, inquiry.about());
        let decide = |case: Result<Option<(Holder, Case)>>| async move {
            let account = || Some(self.account(Some(caller)));
            answer(case?.as_ref().map(|(h, case)| (h, case)), inquiry, account).await
        };
        self.gather_then(Asker::Known(caller), lookup, decide).await
    }

    /// All the answers are as of one revision.
    pub async fn decide_all(
        &self,
        caller: &Caller,
        inquiries: &[Inquiry],
    ) -> Result<Vec<Result<Answer>>> {
        let about: Vec<_> = inquiries.iter().map(Inquiry::about).collect();
        Ok(self
            .docket(caller, &about)
            .await?
            .answer_all(inquiries)
            .await)
    }

    /// The same for whoever makes `call`. `authenticate` must have run for this request.
    pub(crate) async fn decide_for(
        &self,
        call: &Call,
        inquiries: &[Inquiry],
    ) -> Result<Vec<Result<Answer>>> {
        let caller = self.identify(call).await??;
        self.decide_all(&caller, inquiries).await
    }

    pub(crate) async fn docket(&self, caller: &Caller, about: &[About<'_>]) -> Result<Docket> {
        (self.gather(Asker::Known(caller), |facts| {
            facts.docket(caller, about.iter().copied())
        }))
        .await
    }

    /// The caller and the docket as of one revision, if the cache has all that they need.
    /// `authenticate` must have run for this request.
    pub(crate) fn cached_docket(&self, call: &Call, all: &[Inquiry]) -> Option<(Caller, Docket)> {
        let facts = Facts::cached(self.cache.pin(), self.clock().now());
        let caller = facts.caller(call).ok()?.ok()?;
        let docket = facts.docket(&caller, all.iter().map(Inquiry::about)).ok()?;
        Some((caller, docket))
    }

    /// The concrete permissions that begin with `prefix` and are allowed, in order.
    pub async fn allowed_permissions(
        &self,
        caller: &Caller,
        about: (Option<&Reference>, &Reference),
        prefix: &str,
        circumstances: Arc<Circumstances>,
    ) -> Result<Vec<PermissionName>> {
        (self.allowed_after(caller, about, prefix, circumstances, ("", usize::MAX))).await
    }

    /// The same, but only the first `most` that come after the name `after`.
    pub(crate) async fn allowed_after(
        &self,
        caller: &Caller,
        (tenant, subject): (Option<&Reference>, &Reference),
        prefix: &str,
        circumstances: Arc<Circumstances>,
        (after, most): (&str, usize),
    ) -> Result<Vec<PermissionName>> {
        let case = self.gather(Asker::Known(caller), |facts| {
            facts.held_case(caller, (tenant, Some(subject)))
        });
        let Some((holder, Case { setting, .. })) = case.await?? else {
            return Ok(Vec::new());
        };
        let size = holder.roles.size() + setting.heritage.size();
        work::spend(size * 2 * size_of::<Entry>())?;
        work::exert(size).await;
        let (mut allowed, mut pacer) = (Vec::new(), Pacer::start());
        for name in setting.candidates(&holder) {
            if allowed.len() < most && name.as_str() > after && name.as_str().starts_with(prefix) {
                let question = Question::new(name, circumstances.clone());
                let deciding = decide_in_turn((&holder, &setting), &question, || None);
                if deciding.await?.is_allowed() {
                    allowed.push(question.permission);
                }
                pacer.breathe().await;
            }
        }
        Ok(allowed)
    }

    /// Authenticates, and decides for the caller itself in the tenant that the call names.
    ///
    /// That tenant need not be in reach: a cascading role counts below even if it has no
    /// gateway permission, and every refusal looks the same.
    pub async fn admit(&self, call: &Call, question: &Question) -> Result<Option<Admitted>> {
        self.freshness.catch_up().await?;
        let lookup = |facts: &Facts| {
            let (caller, tenant) = match facts.sign_in(call)? {
                Ok((caller, Named::Tenant(tenant))) => (caller, tenant),
                Ok((caller, Named::Nothing)) => {
                    let home = caller.home.clone();
                    (caller, home)
                }
                Ok((_, Named::Unknown)) => return Ok(Err(Error::UnknownTenant)),
                Err(error) => return Ok(Err(error)),
            };
            Ok(Ok((caller.holder, facts.setting(tenant)?)))
        };
        let decide = |case: Result<(Holder, Setting)>| async move {
            let (holder, setting) = case?;
            let account = || Some(self.work.account(Some(&setting.lineage.tenant)));
            let decision = decide_in_turn((&holder, &setting), question, account).await?;
            Ok(decision.is_allowed().then_some(Admitted {
                actor: holder.actor,
                tenant: setting.lineage.tenant,
            }))
        };
        self.gather_then(Asker::Unidentified(call), lookup, decide)
            .await
    }
}

pub struct Admitted {
    pub actor: Arc<ActorFacts>,
    pub tenant: Arc<Tenant>,
}
