//! Gathers what a decision needs, and authorizes the asking.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::facts::{Facts, Known, each};
use super::identify::Named;
use super::{Asker, Directory, Query, Reader};
use crate::model::{ActorFacts, Call, Error, PermissionName, Reference, Result, Tenant, kind};
use crate::policy::{
    Caller, Circumstances, Decision, Holder, Lineage, Question, Reason, decide, may,
    named_permissions,
};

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
    holder: Holder,
    lineage: Lineage,
    is_self: bool,
}

impl Facts<'_> {
    fn case(
        &self,
        caller: &Caller,
        tenant: Option<&Reference>,
        subject: Option<&Reference>,
    ) -> Known<Result<Option<Case>>> {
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
        let (holder, lineage) = (self.holder(actor), self.lineage(tenant));
        Ok(Ok(Some(Case {
            holder: holder?,
            lineage: lineage?,
            is_self,
        })))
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

    fn cases(&self, caller: &Caller, inquiries: &[Inquiry]) -> Known<Vec<Result<Option<Case>>>> {
        each((inquiries.iter()).map(|i| self.case(caller, i.tenant.as_ref(), i.subject.as_ref())))
    }
}

fn answer(case: Option<Case>, inquiry: &Inquiry) -> Answer {
    let Some(case) = case else {
        return Answer {
            decision: Decision::Denied(Reason::UnknownActor),
            about_another_in: None,
        };
    };
    let question = Question::new(inquiry.permission.clone(), inquiry.circumstances.clone());
    Answer {
        decision: decide(&case.holder, &case.lineage, &question),
        about_another_in: (!case.is_self).then_some(case.lineage.tenant),
    }
}

async fn answer_all(
    cases: Vec<Result<Option<Case>>>,
    inquiries: &[Inquiry],
) -> Vec<Result<Answer>> {
    let mut answers = Vec::with_capacity(cases.len());
    let mut pacer = Pacer::start();
    for (case, inquiry) in cases.into_iter().zip(inquiries) {
        answers.push(case.map(|case| answer(case, inquiry)));
        pacer.breathe().await;
    }
    answers
}

/// One decision is bounded, but a thousand in a row would hold a thread against other requests.
pub struct Pacer(Instant);

impl Pacer {
    const SLICE: Duration = Duration::from_millis(2);

    pub fn start() -> Self {
        Self(Instant::now())
    }

    pub async fn breathe(&mut self) {
        if self.0.elapsed() > Self::SLICE {
            tokio::task::yield_now().await;
            self.0 = Instant::now();
        }
    }
}

impl Query for Inquiry {
    type Answer = Answer;

    async fn answer(reader: &mut Reader, keys: &[Self]) -> Result<Vec<Result<Answer>>> {
        let cases = reader
            .gather(|facts, caller| facts.cases(caller, keys))
            .await?;
        Ok(answer_all(cases, keys).await)
    }
}

/// `caller` comes from `authenticate`, which has brought the cache up to date for this request.
impl Directory {
    pub async fn decide(&self, caller: &Caller, inquiry: &Inquiry) -> Result<Answer> {
        let (tenant, subject) = (inquiry.tenant.as_ref(), inquiry.subject.as_ref());
        let case = self
            .gather(Asker::Known(caller), |facts| {
                facts.case(caller, tenant, subject)
            })
            .await??;
        Ok(answer(case, inquiry))
    }

    /// All the answers are as of one revision.
    pub async fn decide_all(
        &self,
        caller: &Caller,
        inquiries: &[Inquiry],
    ) -> Result<Vec<Result<Answer>>> {
        let cases = self
            .gather(Asker::Known(caller), |facts| facts.cases(caller, inquiries))
            .await?;
        Ok(answer_all(cases, inquiries).await)
    }

    /// The concrete permissions that begin with `prefix` and are allowed, in order.
    pub async fn allowed_permissions(
        &self,
        caller: &Caller,
        (tenant, subject): (Option<&Reference>, &Reference),
        prefix: &str,
        circumstances: Arc<Circumstances>,
    ) -> Result<Vec<PermissionName>> {
        let case = self
            .gather(Asker::Known(caller), |facts| {
                facts.case(caller, tenant, Some(subject))
            })
            .await??;
        let Some(Case {
            holder, lineage, ..
        }) = case
        else {
            return Ok(Vec::new());
        };
        let (mut allowed, mut pacer) = (Vec::new(), Pacer::start());
        for name in named_permissions(&holder, &lineage) {
            if name.as_str().starts_with(prefix) {
                let question = Question::new(name, circumstances.clone());
                if decide(&holder, &lineage, &question).is_allowed() {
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
        let case = self.gather(Asker::Unidentified(call), |facts| {
            let (caller, tenant) = match facts.sign_in(call)? {
                Ok((caller, Named::Tenant(tenant))) => (caller, tenant),
                Ok((caller, Named::Nothing)) => {
                    let home = caller.home.clone();
                    (caller, home)
                }
                Ok((_, Named::Unknown)) => return Ok(Err(Error::UnknownTenant)),
                Err(error) => return Ok(Err(error)),
            };
            Ok(Ok((caller.holder, facts.lineage(tenant)?)))
        });
        let (holder, lineage) = case.await??;
        let allowed = decide(&holder, &lineage, question).is_allowed();
        Ok(allowed.then_some(Admitted {
            actor: holder.actor,
            tenant: lineage.tenant,
        }))
    }
}

pub struct Admitted {
    pub actor: Arc<ActorFacts>,
    pub tenant: Arc<Tenant>,
}
