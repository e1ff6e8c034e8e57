//! Imports. One runs as the system in one transaction, which commits only if nothing is at fault.
//! An [upload] shares only the planning.
//!
//! The system holds everything, so the escalation guards have nothing to refuse here. The rules
//! of the model are checked for whole batches, and every breach is noted before giving up.

mod addenda;
mod batch;
mod drafts;
mod errands;
mod grants;
mod groups;
mod growth;
mod lists;
mod report;
mod resources;
mod restore;
mod role_links;
mod roles;
mod scoped_grants;
mod twins;
mod upload;
mod users;
mod vendor_roles;
mod vendor_skills;

use std::sync::Arc;

use serde_json::Value;

pub(crate) use addenda::{Addenda, ExportedGrant, ExportedSite, WantedOnResource, WantedResource};
pub use batch::*;
pub(crate) use lists::split_list;
pub use report::{Effect, Note, Place, Report, Tally, Thing};
pub use restore::Archive;

use self::errands::Errands;
use self::growth::Growth;
use self::resources::Stored;
use super::write::naming::check_is_no_key;
use super::write::{Change, NewTenant, states, updated};
use crate::directory::view::Scope;
use crate::directory::{DatabaseUrl, Directory};
use crate::model::{
    Call, Error, ExternalId, Identity, Name, Reference, Result, Tenant, UserErrorCode,
};
use crate::policy::{Caller, Capability, Permit};
use crate::store::{Head, Hold, Store};

/// How many things are looked up and written together.
const AT_ONCE: usize = 2_000;

#[derive(Debug, Default)]
pub struct Import {
    pub tenant: Option<Reference>,
    /// Makes the tenant under the root if it does not exist.
    pub create: bool,
    /// An export, which is brought in before the batch.
    pub archive: Option<Archive>,
    pub batch: Batch,
    /// What reading the files has found so far.
    pub report: Report,
}

impl Import {
    pub fn steps(&self) -> usize {
        self.batch.steps() + self.archive.as_ref().map_or(0, Archive::steps)
    }

    /// The exported root, if it is meant to be the root here too. In an empty database
    /// it takes the place of the first start, and so keeps its id.
    pub fn root(&self) -> Option<&Tenant> {
        let root = &self.archive.as_ref().filter(|a| a.is_root)?.top.tenant;
        self.tenant
            .as_ref()
            .is_none_or(|named| names(named, root))
            .then_some(root)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Run {
    Dry,
    Real,
}

/// Is told of each number of steps done, out of `Import::steps`.
pub type Progress<'a> = &'a (dyn Fn(usize) + Sync);

impl Directory {
    pub async fn has_started(url: &DatabaseUrl) -> Result<bool> {
        Store::has_started(url).await
    }

    /// Nothing was written if the report has faults.
    pub async fn import(
        &self,
        import: &Import,
        run: Run,
        progress: Progress<'_>,
    ) -> Result<Report> {
        (self.import_with(import, &Addenda::default(), run, progress)).await
    }

    pub(crate) async fn import_with(
        &self,
        import: &Import,
        addenda: &Addenda,
        run: Run,
        progress: Progress<'_>,
    ) -> Result<Report> {
        self.check_is_writable()?;
        let view = self
            .view(self.store.transaction_for_import().await?)
            .await?;
        let call = Call::new(Identity::System);
        let is_first_start = view.source.snapshot.head() == Head::EMPTY;
        let change = Change::new(
            match import.root().filter(|_| is_first_start) {
                Some(root) => {
                    let caller = Arc::new(Caller::system(Arc::new(root.clone()), view.now));
                    Scope { view, caller, call }
                }
                None => Scope::enter(view, &call).await?,
            },
            self,
        );
        let mut importer = Importer::new(change, &self.store, (import, addenda), run, progress);
        importer.is_first_start = is_first_start;
        importer.bring_in(import).await?;
        if importer.is_writing() {
            if importer.growth.is_large() {
                importer.change.tx().adapt_to_growth().await?;
            }
            importer.change.commit().await?;
            self.freshness.announce_write();
            // The import stands by now, and the next write or start finishes this.
            (self.store.clear_backlog().await).unwrap_or_else(|error| error.log());
        }
        importer.report.faults.sort_by_key(|(place, _)| *place);
        Ok(importer.report)
    }
}

struct Importer<'a> {
    change: Change,
    store: &'a Store,
    /// The tenant that is being filled.
    tenant: Arc<Tenant>,
    addenda: &'a Addenda,
    report: Report,
    run: Run,
    progress: Progress<'a>,
    /// Even while `run` has it write what a later check reads.
    is_dry: bool,
    is_first_start: bool,
    /// Caches may remember such ids, or their absence.
    restores_ids: bool,
    growth: Growth,
    /// For an upload, which is only planned here.
    errands: Option<Errands>,
}

impl<'a> Importer<'a> {
    fn new(
        change: Change,
        store: &'a Store,
        (import, addenda): (&Import, &'a Addenda),
        run: Run,
        progress: Progress<'a>,
    ) -> Self {
        Self {
            tenant: change.caller.home.clone(),
            change,
            store,
            addenda,
            report: import.report.clone(),
            run,
            progress,
            is_dry: run == Run::Dry,
            is_first_start: false,
            restores_ids: false,
            growth: Growth::default(),
            errands: None,
        }
    }

    /// Writes that would only be rolled back are skipped, unless a later check reads them.
    fn is_writing(&self) -> bool {
        self.run == Run::Real && !self.report.has_faults()
    }

    fn permit<C: Capability>(&self) -> Result<Permit<C>> {
        self.change.permit(&self.tenant)
    }

    async fn find_tenant(&mut self, reference: &Reference) -> Result<Option<Arc<Tenant>>> {
        let finding = self.change.gather(|facts, _| facts.find_tenant(reference));
        finding.await
    }

    /// Keeps other writes out of the tenant. Returns `false` if it is only held from now on, or
    /// not even that, so that what was read of it has to be read again.
    async fn hold(&mut self, tenant: &Tenant) -> Result<bool> {
        if self.is_dry {
            self.change.tx().excuse(tenant);
        }
        if self.change.tx().holds(tenant) {
            return Ok(true);
        }
        if self.change.tx().hold(tenant).await? == Hold::Backlogged {
            self.store.clear_backlog().await?;
        }
        self.change.view.forget();
        Ok(false)
    }

    async fn bring_in(&mut self, import: &Import) -> Result<()> {
        let Some(archive) = &import.archive else {
            self.enter_tenant(import).await?;
            return self.merge(&import.batch).await;
        };
        if import.batch.steps() == 0 && self.addenda.resources.is_empty() {
            return self.restore(import, archive).await;
        }
        // The batch is checked against what the export brings, even in a dry run.
        let run = std::mem::replace(&mut self.run, Run::Real);
        self.restore(import, archive).await?;
        self.run = run;
        match self.report.has_faults() {
            true => Ok(()),
            false => self.merge(&import.batch).await,
        }
    }

    async fn enter_tenant(&mut self, import: &Import) -> Result<()> {
        let Some(reference) = &import.tenant else {
            return Err(Error::bad_request("name the tenant with --tenant"));
        };
        while let Some(tenant) = self.find_tenant(reference).await? {
            if self.hold(&tenant).await? {
                self.tenant = tenant;
                return Ok(());
            }
        }
        let (name, external_id) = self.new_tenant_names(reference, import.create).await?;
        let new = NewTenant {
            parent: None,
            name,
            external_id: Some(external_id),
            catalogs: Vec::new(),
        };
        self.tenant = self.change.create_tenant(new).await?;
        self.report
            .list(Thing::Tenant, Effect::Created, &self.tenant.name);
        Ok(())
    }

    async fn new_tenant_names(
        &mut self,
        reference: &Reference,
        create: bool,
    ) -> Result<(Name, ExternalId)> {
        let id = reference.as_str();
        if !create {
            let message = format!("there is no tenant \"{id}\"; add --create to make it");
            return Err(UserErrorCode::NotFound.because(message).into());
        }
        let names = Name::parse(id).and_then(|name| Ok((name, ExternalId::parse(id)?)));
        let refusal = |invalid| Error::bad_request(format!("with --create, --tenant {invalid}"));
        let (name, external_id) = names.map_err(refusal)?;
        self.check_tenant_is_no_twin(&external_id).await?;
        Ok((name, external_id))
    }

    async fn save_tenant(&mut self, mut after: Tenant) -> Result<()> {
        after.history = after.history.next(self.change.stamp());
        let permit = self.permit()?;
        self.change.tx().update_tenant(&permit, &after).await?;
        let states = updated(states::tenant(&self.tenant), states::tenant(&after));
        self.tenant = Arc::new(after);
        self.record("tenant.updated", self.tenant.id, states).await
    }

    async fn merge(&mut self, batch: &Batch) -> Result<()> {
        let roles = self.merge_roles(batch).await?;
        let granted = roles.granted(batch);
        let users = self.merge_users(batch, &granted).await?;
        let (groups, addenda) = (
            self.merge_groups(batch, &granted, &users).await?,
            self.addenda,
        );
        if addenda.resources.is_empty() && addenda.on_resources.is_empty() {
            return Ok(());
        }
        let resources = self
            .merge_resources(&addenda.resources, Stored::Changes)
            .await?;
        self.merge_scoped_grants((batch, &granted), (&users, &groups), &resources)
            .await
    }

    /// The rules for new external ids that do not depend on who else has one.
    async fn check_external_ids(&mut self, new: &[(Place, ExternalId)]) -> Result<()> {
        for (place, id) in new {
            let checked = check_is_no_key(&self.tenant, id);
            (self.report).accept(*place, format_args!("The id \"{id}\""), checked);
        }
        self.check_are_no_stored_uuids(new).await
    }

    async fn check_are_no_stored_uuids(&mut self, new: &[(Place, ExternalId)]) -> Result<()> {
        // This would tell a caller what other tenants have. Its operations have their own check.
        if self.errands.is_some() {
            return Ok(());
        }
        for some in new.chunks(AT_ONCE) {
            let uuids: Vec<_> = some.iter().filter_map(|(_, id)| id.as_uuid()).collect();
            let stored = self.change.snapshot().owners(&uuids).await?;
            for (place, id) in some {
                if id.as_uuid().is_some_and(|uuid| stored.contains_key(&uuid)) {
                    let message = format!("The id \"{id}\" is the UUID of something stored.");
                    self.report.fault(*place, message);
                }
            }
        }
        Ok(())
    }

    /// Call this before writing about this many rows, and record an event afterwards.
    async fn prepare_for(&mut self, kind: Thing, rows: usize) -> Result<()> {
        if self.growth.take_surge() {
            self.change.tx().adapt_to_growth().await?;
        }
        self.growth.add(kind, rows);
        // Listing very many stale facts would cost more than refilling the caches.
        if rows > 0 && (self.restores_ids || self.growth.is_large()) {
            self.change.tx().touch_everything();
        }
        Ok(())
    }

    async fn record(
        &mut self,
        action: &str,
        target_id: impl ToString,
        states: (Option<Value>, Option<Value>),
    ) -> Result<()> {
        let target_id = target_id.to_string();
        (self.change.record(&self.tenant, action, target_id, states)).await
    }
}

fn names(reference: &Reference, tenant: &Tenant) -> bool {
    let alias = reference.alias();
    reference.id() == Some(tenant.id) || alias.is_some() && alias == tenant.external_id
}
