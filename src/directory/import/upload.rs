//! An import by a caller of the API. It is planned on a snapshot, which holds up nobody, and then
//! made as that caller's own changes, in one transaction.

use std::sync::Arc;

use super::errands::{Errands, Round};
use super::{Addenda, Import, Importer, Place, Report, Run};
use crate::directory::Directory;
use crate::directory::view::Scope;
use crate::directory::write::{Change, Step};
use crate::model::{Call, Error, Result, UserError, UserErrorCode, limits};
use crate::policy::may;
use crate::store::{Lane, Transaction};

const MOST_FAULTS_LISTED: usize = 100;
const FILE: &str = "input.base64";

pub(crate) struct Upload {
    report: Report,
    /// The row of each step.
    places: Vec<Place>,
    pub steps: Vec<Step>,
}

impl Directory {
    pub(crate) async fn plan_upload(
        &self,
        call: &Call,
        (import, addenda): (&Import, &Addenda),
        run: Run,
    ) -> Result<Upload> {
        let party = self.party(call).await?;
        let snapshot = self.store.snapshot_for(Lane::Queries, party).await?;
        let view = self.view(Transaction::for_planning(snapshot)).await?;
        let mut change = Change::new(Scope::enter(view, call).await?, self);
        let tenant = (change.tenant_at(import.tenant.as_ref(), "input.tenantId")).await?;
        change.permit::<may::ReadGrants>(&tenant)?;

        let mut importer = Importer {
            tenant,
            errands: Some(Errands::default()),
            ..Importer::new(change, &self.store, (import, addenda), Run::Dry, &|_| ())
        };
        importer.merge(&import.batch).await?;
        let (mut report, errands) = (importer.report, importer.errands.unwrap_or_default());
        if errands.count > limits::UPLOAD_CHANGES {
            let (count, limit) = (errands.count, limits::UPLOAD_CHANGES);
            let message = format!(
                "This file makes {count} changes, over the limit of {limit}. Upload it in parts."
            );
            report.fault(Place::default(), message);
        }
        report.check()?;

        let round = Arc::new(Round {
            tenant: importer.tenant.id,
            made: Default::default(),
        });
        let (places, errands): (Vec<_>, Vec<_>) = errands.listed.into_iter().unzip();
        let step = |(at, errand)| {
            let (round, errand) = (round.clone(), Arc::new(errand));
            let is_undone = run == Run::Dry && at + 1 == places.len();
            Step::new(move |change| {
                Box::pin(async move {
                    round.run(&errand, change).await?;
                    match is_undone {
                        true => end_rehearsal(change).await,
                        false => Ok(()),
                    }
                })
            })
        };
        let steps = errands.into_iter().enumerate().map(step).collect();
        Ok(Upload {
            report,
            places,
            steps,
        })
    }
}

/// Runs the guards that a commit would, and then fails, so that all is undone.
async fn end_rehearsal(change: &mut Change) -> Result<()> {
    change.check_before_commit().await?;
    Err(UserErrorCode::RolledBack.because("A dry run.").into())
}

impl Upload {
    /// Takes what came of the steps.
    pub fn conclude(self, outcome: Result<(), (usize, Error)>) -> Result<Report> {
        let Err((step, error)) = outcome else {
            return Ok(self.report);
        };
        let invalid = |message: &str| vec![UserErrorCode::Invalid.because(message)];
        let refusals = match error {
            Error::Refused(refusals) => refusals,
            Error::TooComplex(_) => invalid(
                "From here on, the file is over the limit of work in one transaction. Upload it in parts.",
            ),
            Error::Unauthenticated if step > 0 => {
                invalid("An earlier row ends your own access. Give that row a file of its own.")
            }
            other => return Err(other),
        };
        let place = match refusals[0].code {
            UserErrorCode::RolledBack => return Ok(self.report),
            // These judge the file as a whole.
            UserErrorCode::LastAdministrator | UserErrorCode::LastHolder => Place::default(),
            _ => self.places[step],
        };
        let placed = |refusal: UserError| UserError {
            message: self.report.placed(place, &refusal.message),
            field: Some(FILE.to_owned()),
            ..refusal
        };
        Err(Error::Refused(refusals.into_iter().map(placed).collect()))
    }
}

impl Report {
    /// Its faults as the refusal of a mutation.
    pub(crate) fn check(&mut self) -> Result<()> {
        self.faults.sort_by_key(|(place, _)| *place);
        let listed = self.faults.iter().take(MOST_FAULTS_LISTED);
        let mut messages: Vec<_> = (listed.map(|(place, why)| self.placed(*place, why))).collect();
        if let more @ 1.. = self.faults.len() + self.unlisted_faults - messages.len() {
            messages.push(format!("… and {more} more."));
        }
        let refusal = |message| UserErrorCode::Invalid.because(message).at(FILE);
        match messages.is_empty() {
            true => Ok(()),
            false => Err(Error::Refused(messages.into_iter().map(refusal).collect())),
        }
    }
}
