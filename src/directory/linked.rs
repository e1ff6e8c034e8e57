//! What an id argument means in a tenant that has links.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::facts::each;
use super::locate::{Findable, Within};
use super::view::{Scope, Source};
use crate::model::{Invalid, Reference, Result, RoleFacts, Tenant, kind};

impl<S: Source> Scope<S> {
    /// In a tenant below, a shared role's id means its link, whether or not the role is in reach.
    pub(super) async fn with_links_for_sources<'a, K: Findable>(
        &mut self,
        tenant: &Tenant,
        references: &'a [Reference],
    ) -> Result<Cow<'a, [Reference]>> {
        let ids = references.iter().filter(|_| K::HAS_LINKS);
        let ids: HashSet<_> = ids.filter_map(Reference::id::<kind::Role>).collect();
        if ids.is_empty() {
            return Ok(references.into());
        }
        let heritage = self.heritage(tenant).await?;
        let sources = heritage.sources(tenant.id).map(|source| source.id);
        let sources: Vec<_> = sources.filter(|id| ids.contains(id)).collect();
        if sources.is_empty() {
            return Ok(references.into());
        }
        let links = self.snapshot().links_in(tenant.id, sources).await?;
        let meant = |sent: &Reference| {
            let link = sent.id::<kind::Role>().and_then(|id| links.get(&id));
            link.map_or(sent.clone(), |link| Reference::new(link.to_string()))
        };
        Ok(references.iter().map(meant).collect())
    }

    /// Finds roles to grant, revoke or include. A shared role's `externalId` must not lead to
    /// another role, or an application's `owner` could turn out to be one with `*`.
    pub(super) async fn role_links(
        &mut self,
        within: &Within,
        references: &[Reference],
        field: impl Fn(usize) -> String + Sync,
    ) -> Result<Vec<Arc<RoleFacts>>> {
        let roles = self.links::<kind::Role>(within, references, &field).await?;
        let heritage = self.heritage(&within.tenant).await?;
        let mut sources: HashMap<&str, Vec<_>> = HashMap::default();
        for source in heritage.sources(within.tenant.id) {
            if let Some(alias) = &source.external_id {
                sources.entry(alias.as_str()).or_default().push(source.id);
            }
        }
        let unclear = self.gather(|facts, _| {
            each(references.iter().zip(&roles).map(|(sent, found)| {
                let Some(sources) = sources.get(sent.as_str()) else {
                    return Ok(false);
                };
                let own_source = facts.marks(found.role.id)?.source;
                Ok(sources.iter().any(|id| Some(*id) != own_source))
            }))
        });
        match unclear.await?.into_iter().position(|is_unclear| is_unclear) {
            Some(index) => {
                let both = "names both a shared role and another role. Use the id of one";
                Err(Invalid::new(both).at(field(index)).into())
            }
            None => Ok(roles),
        }
    }
}
