//! Listing and writing credentials.

use diesel::{ExpressionMethods, QueryDsl};

use super::facts::credential_keys;
use super::insert::insert_all;
use super::paging::{List, stored};
use super::rows::CredentialRow;
use super::schema::credentials;
use super::sql::{Sql, sql};
use super::transaction::{Transaction, expect_one};
use crate::model::{ActorId, Credential, Result, Timestamp};
use crate::policy::{Permit, may};

stored!(Credential, CredentialRow, credentials);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CredentialList {
    pub permit: Permit<may::WriteCredentials>,
    pub actor: ActorId,
}

impl List for CredentialList {
    type Item = Credential;

    fn condition(&self, _: Timestamp) -> Sql {
        sql!("actor_id = " {self.actor} " AND tenant_id = " {self.permit.tenant_id()})
    }
}

impl Transaction {
    pub async fn insert_credentials(
        &mut self,
        permit: &Permit<may::WriteCredentials>,
        new: &[Credential],
    ) -> Result<()> {
        let connection = self.touching(new.iter().flat_map(credential_keys));
        let rows: Vec<_> = new
            .iter()
            .map(|c| CredentialRow::new(permit.tenant_id(), c))
            .collect();
        insert_all!(connection, credentials::table, rows);
        Ok(())
    }

    pub async fn delete_credential(
        &mut self,
        permit: &Permit<may::WriteCredentials>,
        credential: &Credential,
    ) -> Result<()> {
        let target = credentials::table.filter(credentials::id.eq(credential.id));
        let delete = diesel::delete(target.filter(credentials::tenant_id.eq(permit.tenant_id())));
        expect_one(
            self.touching(credential_keys(credential))
                .execute(delete)
                .await?,
        )
    }
}
