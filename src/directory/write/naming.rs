//! The rules for names and external ids.

use super::Change;
use crate::directory::facts::existing;
use crate::directory::locate::Findable;
use crate::model::{
    BuiltIn, ExternalId, Id, Invalid, Name, Patch, Result, Tenant, UserError, UserErrorCode,
};

/// Applies an update to a field that is set once. Returns the value if it is newly set.
pub(super) fn set_once(
    current: &mut Option<ExternalId>,
    sent: Patch<ExternalId>,
    field: &str,
) -> Result<Option<ExternalId>> {
    match sent {
        Some(sent) if sent != *current && current.is_some() => {
            Err(Invalid::new("is set already, and cannot be changed")
                .at(field)
                .into())
        }
        Some(Some(sent)) if current.is_none() => Ok(Some(current.insert(sent).clone())),
        _ => Ok(None),
    }
}

impl Change {
    pub(super) async fn check_name_is_free<K: Findable>(
        &mut self,
        tenant: &Tenant,
        (id, name): (Id<K>, &Name),
        field: &str,
    ) -> Result<()> {
        let holders = self
            .snapshot()
            .namesakes::<K>(tenant.id, std::slice::from_ref(name));
        let Some((_, other)) = holders.await?.into_iter().find(|(_, other)| *other != id) else {
            return Ok(());
        };
        let message = format!("Another {} is named \"{name}\".", K::NOUN);
        let conflict = UserErrorCode::NameConflict.because(message).at(field);
        Err(conflict
            .conflicting_with(self.id_if_readable(other).await?)
            .into())
    }

    pub(super) async fn check_external_id<K: Findable>(
        &mut self,
        tenant: &Tenant,
        owner: Id<K>,
        external_id: Option<&ExternalId>,
        field: &str,
    ) -> Result<()> {
        let Some(external_id) = external_id else {
            return Ok(());
        };
        check_is_no_key(tenant, external_id).map_err(|invalid| invalid.at(field))?;
        self.check_alias(tenant, owner, external_id, field).await
    }

    /// The rules that an `externalId` shares with a `subject`.
    pub(super) async fn check_alias<K: Findable>(
        &mut self,
        tenant: &Tenant,
        owner: Id<K>,
        alias: &ExternalId,
        field: &str,
    ) -> Result<()> {
        let aliases = std::slice::from_ref(alias);
        self.check_are_no_stored_uuids(aliases, field).await?;
        let holders = self
            .snapshot()
            .ids_by_alias::<K>(tenant.id, aliases)
            .await?;
        let Some(other) = holders.into_values().find(|other| *other != owner) else {
            return Ok(());
        };
        let conflict = taken(K::NOUN, alias).at(field);
        Err(conflict
            .conflicting_with(self.id_if_readable(other).await?)
            .into())
    }

    /// Only what is in reach counts. Refusing the UUID of another tenant's object would tell
    /// that it exists, and a real id wins over an alias wherever both can be seen.
    pub(super) async fn check_are_no_stored_uuids(
        &mut self,
        aliases: &[ExternalId],
        field: &str,
    ) -> Result<()> {
        let uuids: Vec<_> = aliases.iter().filter_map(ExternalId::as_uuid).collect();
        let owners = self.snapshot().owners(&uuids).await?;
        let seen = self.gather(|facts, caller| {
            existing(
                owners
                    .values()
                    .map(|tenant| facts.tenant_in_reach(caller, *tenant)),
            )
        });
        match seen.await?.is_empty() {
            true => Ok(()),
            false => Err(Invalid::new("must not be the UUID of anything stored")
                .at(field)
                .into()),
        }
    }
}

pub(super) fn which_twin(noun: &str, name: &Name) -> String {
    format!(
        "Several {noun}s look like \"{name}\", and differ only in spaces or invisible characters. \
        Rename one, or spell just one of them, exactly, throughout the import."
    )
}

pub(super) fn taken(noun: &str, alias: &ExternalId) -> UserError {
    UserErrorCode::ExternalIdConflict.because(format!("Another {noun} is known as \"{alias}\"."))
}

/// A catalog's keys are reserved only in a tenant that has the catalog.
pub(super) fn check_is_no_key(tenant: &Tenant, external_id: &ExternalId) -> Result<(), Invalid> {
    match BuiltIn::with_catalogs(&tenant.catalogs).any(|role| role.key == external_id.as_str()) {
        true => Err(Invalid::new("must not be the key of a built-in role")),
        false => Ok(()),
    }
}
