//! Columns that an import does not read, but whose cells may say that a row should grant less.
//!
//! Sheets from other systems have such columns as a matter of course, so it is the cell that is
//! at fault, not the header.

use super::date;
use super::header::Header;

const STATE: &str = "active enabled status effect";
const OFF: &str = "inactive disabled deleted suspended terminated locked archived";
const LIMIT: &str = "end ends validthrough validthru terminationdate resource";
const START: &str = "start starts startdate validfrom";
const NO: &str = "false no n 0 off inactive disabled deleted suspended terminated locked archived \
    deactivated revoked expired deny denied forbid";

fn is_listed(list: &str, word: &str) -> bool {
    list.split(' ')
        .any(|listed| listed.eq_ignore_ascii_case(word))
}

#[derive(Clone)]
enum Meaning {
    State,
    Off,
    Limit,
    Start,
    /// With the first tenant that the file names.
    Tenant(Option<String>),
}

pub struct Caveats(Vec<(usize, String, Meaning)>);

impl Caveats {
    pub fn of(header: &Header) -> Self {
        let known = [
            (STATE, Meaning::State),
            (OFF, Meaning::Off),
            (LIMIT, Meaning::Limit),
            (START, Meaning::Start),
            ("tenant tenantid", Meaning::Tenant(None)),
        ];
        let columns = header.others().filter_map(|(position, name)| {
            let (_, meaning) = known.iter().find(|(names, _)| is_listed(names, name))?;
            Some((position, name.to_owned(), meaning.clone()))
        });
        Self(columns.collect())
    }

    /// Why this row cannot be taken as it stands.
    pub fn objection(&mut self, cells: &[String]) -> Option<String> {
        self.0.iter_mut().find_map(|(position, column, meaning)| {
            let cell = cells.get(*position).filter(|cell| !cell.is_empty())?;
            let limits = match meaning {
                Meaning::State => is_listed(NO, cell),
                Meaning::Off => !is_listed("false no n 0", cell),
                Meaning::Limit => !is_listed("* never", cell),
                Meaning::Start => {
                    date::parse(cell).is_ok_and(|start| start.at > chrono::Utc::now())
                }
                Meaning::Tenant(first) => first.get_or_insert_with(|| cell.clone()) != cell,
            };
            limits.then(|| {
                format!(
                    "The {column} \"{cell:.100}\" seems to limit this row, but an import does \
                    not read that column. Remove the row or the column."
                )
            })
        })
    }
}
