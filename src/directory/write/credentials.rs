//! Creating and revoking credentials.

use std::sync::Arc;

use super::{Change, Target, created, deleted, states};
use crate::directory::locate::not_found;
use crate::model::{Credential, Description, Expiry, Invalid, Result, Secret, Stock, kind};
use crate::policy::may;

#[derive(Clone, Debug)]
pub struct NewCredential {
    pub secret: Secret,
    pub description: Option<Description>,
    pub expiry: Expiry,
}

impl Change {
    pub async fn create_credential(
        &mut self,
        owner: Target,
        new: NewCredential,
    ) -> Result<Arc<Credential>> {
        let located = self
            .locate::<kind::Actor>(&owner.id, owner.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteCredentials>(tenant)?;
        let actor = located.found_at("actorId")?;
        if actor.actor_type.is_user() {
            let reason = "must be a service actor; users sign in through the OpenID provider";
            return Err(Invalid::new(reason).at("actorId").into());
        }
        let expiry = new
            .expiry
            .in_future(self.view.now)
            .map_err(|invalid| invalid.at("expiresAt"))?;
        self.guard_taking_over(tenant, &actor).await?;
        self.check_quota(tenant, Stock::Credentials, (1, 0)).await?;

        crate::directory::replays::withhold(&new.secret);
        let credential = Credential {
            id: self.tx().new_id(),
            tenant: tenant.id,
            actor: actor.id,
            hash: new.secret.hash(),
            description: new.description,
            expiry,
            created: self.stamp(),
        };
        self.tx()
            .insert_credentials(&permit, std::slice::from_ref(&credential))
            .await?;
        let state = created(states::credential(&credential, actor.public_id()));
        self.record(
            tenant,
            "credential.created",
            credential.id.to_string(),
            state,
        )
        .await?;
        Ok(Arc::new(credential))
    }

    pub async fn revoke_credential(&mut self, target: Target) -> Result<String> {
        let located = self
            .locate::<kind::Credential>(&target.id, target.tenant.as_ref())
            .await?;
        let tenant = &located.tenant;
        let permit = self.permit::<may::WriteCredentials>(tenant)?;
        let credential = located.found_at("id")?;
        let owner = self
            .gather(|facts, _| facts.actor(credential.actor))
            .await?;
        let owner = owner.ok_or_else(|| not_found("credential", "id"))?;
        self.guard_taking_from(tenant, &owner).await?;

        self.tx().delete_credential(&permit, &credential).await?;
        let state = deleted(states::credential(&credential, owner.public_id()));
        self.record(
            tenant,
            "credential.revoked",
            credential.id.to_string(),
            state,
        )
        .await?;
        Ok(credential.id.to_string())
    }
}
