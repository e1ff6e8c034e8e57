//! An authenticated caller: its reach, and the permits that it can get.

use std::sync::{Arc, OnceLock};

use uuid::Uuid;

use super::decision::search;
use super::{Capability, Holder, Permit, RoleGraph, may};
use crate::model::{
    ACCOUNT_ADMINISTRATOR, ActorFacts, ActorId, ActorType, BuiltIn, Expiry, GATEWAY_PERMISSIONS,
    Grant, GranteeId, JsonObject, RoleId, SYSTEM_ACTOR, Stamp, Tenant, TenantId, Timestamp,
    UserError, UserErrorCode,
};

/// An active actor whose tenant is not suspended.
#[derive(Debug)]
pub struct Caller {
    pub holder: Holder,
    pub home: Arc<Tenant>,
    /// Where a call acts when it names no tenant. Always in reach.
    default_tenant: Arc<Tenant>,
    reaches_below: OnceLock<bool>,
    /// Remembers each gateway permission, at home and below, as one page may ask thousands of times.
    answers: [[OnceLock<bool>; 2]; GATEWAY_PERMISSIONS.len()],
}

impl Caller {
    pub fn new(holder: Holder, home: Arc<Tenant>) -> Self {
        Self {
            holder,
            default_tenant: home.clone(),
            home,
            reaches_below: OnceLock::new(),
            answers: Default::default(),
        }
    }

    /// The system itself, which passes the same checks as a root administrator.
    pub fn system(root: Arc<Tenant>, now: Timestamp) -> Self {
        let role = RoleId::from_uuid(Uuid::nil());
        let stamp = Stamp::system(now);
        let mut roles = RoleGraph::default();
        if let Some(administrator) = BuiltIn::by_key(ACCOUNT_ADMINISTRATOR) {
            roles.extend([Arc::new(administrator.instantiate(role, root.id, stamp))]);
        }
        let actor = ActorFacts {
            id: SYSTEM_ACTOR,
            tenant: root.id,
            actor_type: ActorType::InstanceInit,
            active: true,
            external_id: None,
            email: None,
            attributes: JsonObject::default(),
            grants: vec![Grant {
                grantee: GranteeId::Actor(SYSTEM_ACTOR),
                role,
                expiry: Expiry::Never,
                created: stamp,
            }],
            groups: Vec::new(),
        };
        Self::new(Holder::new(Arc::new(actor), Vec::new(), roles, now), root)
    }

    /// `None` if the tenant is out of reach.
    pub fn defaulting_to(self, default_tenant: Arc<Tenant>) -> Option<Self> {
        self.reaches(&default_tenant).then_some(Self {
            default_tenant,
            ..self
        })
    }

    pub fn default_tenant(&self) -> &Arc<Tenant> {
        &self.default_tenant
    }

    pub fn id(&self) -> ActorId {
        self.holder.actor.id
    }

    pub fn stamp(&self, at: Timestamp) -> Stamp {
        Stamp {
            at,
            actor_type: self.holder.actor.actor_type,
            actor_id: self.id(),
        }
    }

    pub fn reaches_below(&self) -> bool {
        *self.reaches_below.get_or_init(|| {
            let cascading = self.holder.effective_roles(true);
            cascading
                .iter()
                .any(|role| role.permissions.covers_gateway())
        })
    }

    pub fn reaches(&self, tenant: &Tenant) -> bool {
        tenant.id == self.home.id || tenant.is_below(self.home.id) && self.reaches_below()
    }

    /// `tenant`, which must be in reach, and then its ancestors as far up as the caller's own.
    pub fn upward_from(&self, tenant: &Tenant) -> impl Iterator<Item = TenantId> {
        let levels = (tenant.ancestors.len() + 1).saturating_sub(self.home.ancestors.len());
        tenant.path().rev().take(levels)
    }

    pub fn authorize<C: Capability>(&self, tenant: &Arc<Tenant>) -> Result<Permit<C>, UserError> {
        if !self.reaches(tenant) {
            return Err(UserErrorCode::NotFound.because("No such tenant."));
        }
        let below = tenant.id != self.home.id;
        match C::PERMISSIONS.iter().find(|name| !self.has(name, below)) {
            Some(missing) => {
                Err(UserErrorCode::Forbidden
                    .because(format!("This needs the permission {missing}.")))
            }
            None => {
                let cascades = C::PERMISSIONS.iter().all(|name| self.has(name, true));
                Ok(Permit::new(
                    tenant.clone(),
                    cascades && self.reaches_below(),
                ))
            }
        }
    }

    /// An actor can always read itself.
    pub fn authorize_reading_of(
        &self,
        actor: ActorId,
        tenant: &Arc<Tenant>,
    ) -> Result<(), UserError> {
        match actor == self.id() {
            true => Ok(()),
            false => self.authorize::<may::ReadActors>(tenant).map(drop),
        }
    }

    pub fn may<C: Capability>(&self, tenant: &Arc<Tenant>) -> bool {
        let below = tenant.id != self.home.id;
        self.reaches(tenant) && C::PERMISSIONS.iter().all(|name| self.has(name, below))
    }

    /// One bit for each gateway permission at home and below, and one for reaching below. All that
    /// `authorize` says follows from these.
    pub(crate) fn rights(&self) -> i64 {
        let places = GATEWAY_PERMISSIONS
            .iter()
            .flat_map(|it| [(it, false), (it, true)]);
        let held = places.map(|(permission, below)| self.has(permission, below));
        let bits = [self.reaches_below()].into_iter().chain(held).enumerate();
        bits.map(|(place, is_set)| i64::from(is_set) << place).sum()
    }

    fn has(&self, permission: &str, below: bool) -> bool {
        let known = GATEWAY_PERMISSIONS.iter().position(|p| *p == permission);
        known.is_some_and(|index| {
            *self.answers[index][usize::from(below)]
                .get_or_init(|| search(&self.holder, below, permission, |_| false).is_allowed())
        })
    }
}
