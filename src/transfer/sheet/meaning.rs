//! What a column that is not one of ours says about its row, going by its name and its cell.
//!
//! A name that is on none of these lists is not harmless. The lists of limiting names only let
//! us honour a column, or word a better refusal.

use chrono::Utc;

use super::date;
use super::words::{Word, announces_an_end};
use crate::transfer::hints::{bare, is_listed, normal};

const OF_PERSON: &str = "user account employee employment person worker login signin";
const OF_ROW: &str = "assignment grant role permission membership group access entitlement row";

const ON: &str =
    "active enabled enable activated current valid inforce inuse effective aktiv actif";
const ON_ROW: &str = "allowed allow granted assigned approved permitted authorized authorised";
const STATUS: &str = "status state statut estado";
const OFF: &str = "inactive disabled deleted softdeleted discarded suspended locked lockedout \
    blocked banned archived deactivated deactivation deletion suspension obsolete retired";
const OFF_PERSON: &str =
    "terminated termination left leaving exit offboarded block blockcredential";
const OFF_ROW: &str = "revoked revocation removed expired cancelled canceled end ends ended \
    expires expiry expiration until validto validuntil validthrough validthru effectiveto notafter";
const START: &str = "start starts started begin from since validfrom effectivefrom activefrom \
    notbefore hire hired joined date";
const WHEN: &str = "at on date time datetime timestamp utc";
const TENANT: &str = "tenant org organization organisation realm";
const SCOPE: &str = "scope resource object project branch site store shop region workspace \
    environment env repository repo folder namespace cluster customer client application app";
const EVERYWHERE: &str = "* / all any global everywhere tenant";
const PLAIN_KINDS: &str = "direct permanent inherited user member person employee staff \
    contractor guest internal external custom builtin system standard default application";

/// A harmless name has one of the next three kinds of word, and otherwise only `FILLERS`.
const REMARK: &str = "note notes comment comments remark remarks description desc details reason \
    justification ticket reference ref created creation creator updated modified changed added \
    imported exported synced reviewed reviewer approver owner requester requestor grantor source \
    origin category module section feature label tag tags version index count sort order color \
    colour icon risk memo info extra misc bemerkung kommentar notiz beschreibung commentaire \
    remarque";
const PERSONAL: &str = "name firstname lastname surname nickname initials pronouns salutation \
    email mail phone telephone tel mobile fax extension title job position grade manager \
    supervisor reports badge desk photo picture avatar locale language timezone birthday birth \
    gender address street zip postcode postal login logon sign signin seen activity mfa 2fa \
    vorname nachname telefon";
const WORKPLACE: &str = "department dept division team unit office location building floor room \
    city country company cost abteilung";
const FILLERS: &str = "at on by to of in date time timestamp last first middle full display given \
    family preferred primary secondary work home business center centre line type verified zone";
/// A name may also be made of these alone, such as `Role ID`.
const IDENTIFIERS: &str = "id no nr num number code key uuid guid slug row unnamed 0 user employee \
    staff member role permission group assignment grant membership external";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum About {
    Person,
    Row,
    /// `active` in a file of grants may be said of either.
    Either,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Remark,
    Personal,
    /// Where someone works, unless it differs between their rows.
    Workplace,
    /// Yes or no, as `enabled`.
    On(About),
    Status(About),
    /// Yes, no or a date, as `disabled` and `deleted_at`.
    Off(About),
    /// Such as an assignment's type, which may be `Eligible`.
    Kind,
    Deny,
    Start,
    Tenant,
    Scope,
    /// Unknown, and with a word such as `revoked` in its name.
    Ominous,
    Unknown,
}

pub enum Says {
    Nothing,
    On,
    Off(About),
    /// The end of a sentence about the cell.
    Unclear(&'static str),
}

/// `accountEnabled` and `Account enabled` have the same two.
fn words_of(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    for character in header.chars() {
        if character.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(character);
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(normal).collect()
}

impl Meaning {
    pub fn of(header: &str) -> Self {
        let words = words_of(bare(header));
        let words: Vec<_> = words.iter().map(String::as_str).collect();
        let has = |list| words.iter().any(|word| is_listed(list, word));
        let only = |lists: &[&str]| (words.iter()).all(|w| lists.iter().any(|l| is_listed(l, w)));
        let harmless = [REMARK, PERSONAL, WORKPLACE, FILLERS, IDENTIFIERS];
        match Self::switch(&words) {
            Some(meaning) => meaning,
            None if has(TENANT) && only(&[TENANT, "id name slug"]) => Self::Tenant,
            None if has(SCOPE) && !has("manager owner") => Self::Scope,
            None if words.last() == Some(&"by") && only(&[ON_ROW, "requested by"]) => Self::Remark,
            None if words.is_empty() && header != "#" => Self::Unknown,
            None if only(&[IDENTIFIERS]) && has("user employee staff member") => Self::Personal,
            None if only(&[IDENTIFIERS]) => Self::Remark,
            None if only(&[OF_PERSON, "member type"]) && has("type") => Self::Personal,
            None if only(&["org organizational organisational unit path ou"]) => Self::Workplace,
            None if has(OFF) || has(OFF_PERSON) || has(OFF_ROW) => Self::Ominous,
            None if !only(&harmless) => Self::Unknown,
            None if has(REMARK) => Self::Remark,
            None if has(WORKPLACE) => Self::Workplace,
            None if has(PERSONAL) => Self::Personal,
            None => Self::Unknown,
        }
    }

    fn switch(words: &[&str]) -> Option<Self> {
        let has = |list| words.iter().any(|word| is_listed(list, word));
        let is_dated = words.len() > 1 && has(WHEN);
        let is_core = |word: &&str| {
            let aside = [OF_PERSON, OF_ROW, "member is has was flag"];
            !(aside.iter().any(|list| is_listed(list, word)) || is_dated && is_listed(WHEN, word))
        };
        let core: String = words.iter().copied().filter(is_core).collect();
        let core = ["is", "has"].iter().fold(&*core, |core, verb| {
            let rest = core.strip_prefix(verb);
            rest.filter(|rest| is_listed(ON, rest) || is_listed(OFF, rest))
                .unwrap_or(core)
        });
        let about = |otherwise| match (has(OF_ROW), has(OF_PERSON)) {
            (true, _) => About::Row,
            (_, true) => About::Person,
            _ => otherwise,
        };
        let is = |list| is_listed(list, core);
        Some(match () {
            () if is(START) || is_dated && is("granted assigned effective") => Self::Start,
            () if is_dated && core.is_empty() && has(OF_ROW) => Self::Start,
            // `Last active at` has another core, and so is no switch.
            () if is(ON) => Self::On(about(About::Either)),
            () if is(ON_ROW) => Self::On(about(About::Row)),
            () if is(STATUS) => Self::Status(about(About::Either)),
            () if is("effect eft") => Self::Status(About::Row),
            () if is(OFF) => Self::Off(about(About::Either)),
            () if is(OFF_PERSON) => Self::Off(about(About::Person)),
            () if is(OFF_ROW) => Self::Off(about(About::Row)),
            () if is("deny denied forbidden excluded") => Self::Deny,
            () if is("type kind") && about(About::Row) == About::Row && !has("member") => {
                Self::Kind
            }
            () if is("lastactive lastused") => Self::Personal,
            () => return None,
        })
    }

    /// For a cell that is not blank.
    pub fn read(self, cell: &str) -> Says {
        const NO_DENY: &str = "is a deny rule, and roles only allow";
        const NOT_IN_FORCE: &str = "is not known to mean that this row is in force";
        const UNREAD: &str = "seems to limit this row, but an import does not read that column";
        let word = Word::of(cell);
        let is_past = || date::latest(cell).map(|at| at <= Utc::now());
        let is = |list| is_listed(list, &cell.to_lowercase());
        match (self, word) {
            (Self::Start, _) => match is_past() {
                Some(true) => Says::Nothing,
                Some(false) => Says::Unclear("is in the future, and a grant cannot begin later"),
                None => Says::Unclear("is not a date that is known to have passed"),
            },
            (Self::Scope, _) if is(EVERYWHERE) => Says::Nothing,
            (Self::Scope, _) => Says::Unclear(
                "seems to limit this row to a part of the tenant, as only `resource_type` and \
                    `resource_id` can, in a table of `user,role` or `group,role`",
            ),
            (Self::Deny, Some(Word::No)) => Says::Nothing,
            (Self::Deny, _) => Says::Unclear(NO_DENY),
            (Self::On(_) | Self::Status(_) | Self::Kind, Some(Word::Deny)) => {
                Says::Unclear(NO_DENY)
            }
            // In some systems it is a status of 0 that is the active one.
            (Self::Status(_), _) if cell == "0" => Says::Unclear(NOT_IN_FORCE),
            (Self::On(about) | Self::Status(about), Some(word)) => match word {
                Word::Yes | Word::InForce => Says::On,
                Word::Ended | Word::NotYet if about == About::Either => Says::Off(About::Row),
                _ => Says::Off(about),
            },
            (Self::On(_), None) if is_past() == Some(true) => Says::On,
            (Self::Kind, Some(Word::InForce)) => Says::Nothing,
            (Self::Kind, Some(Word::NotYet | Word::Ended)) => Says::Off(About::Row),
            (Self::Kind, None) if is_listed(PLAIN_KINDS, &normal(cell)) => Says::Nothing,
            (Self::On(_) | Self::Status(_) | Self::Kind, _) => Says::Unclear(NOT_IN_FORCE),
            (Self::Off(_), Some(Word::No)) => Says::On,
            (Self::Off(_), None) if is("never") => Says::On,
            (Self::Off(about), Some(Word::Yes | Word::SwitchedOff | Word::Ended)) => {
                Says::Off(about)
            }
            (Self::Off(about), _) => match is_past() {
                Some(true) => Says::Off(about),
                Some(false) => {
                    Says::Unclear("ends this row later, as only a grant's `expires` can")
                }
                None => Says::Unclear(NOT_IN_FORCE),
            },
            (Self::Unknown, _) if is_contact(cell) => Says::Nothing,
            (Self::Unknown | Self::Ominous, _) => {
                Says::Unclear("seems to limit this row, for all that an import knows of the column")
            }
            (_, Some(Word::SwitchedOff | Word::Ended | Word::Deny)) => Says::Unclear(UNREAD),
            (Self::Remark, _) if announces_an_end(cell) => Says::Unclear(UNREAD),
            _ => Says::Nothing,
        }
    }

    /// For a blank cell in a column that has others filled.
    pub fn read_blank(self) -> Says {
        match self {
            Self::On(_) | Self::Status(_) => {
                Says::Unclear("is empty, which does not say that this row is in force")
            }
            Self::Off(_) => Says::On,
            _ => Says::Nothing,
        }
    }
}

/// A word, a number or a date can be a state or a scope in some language. These cannot.
fn is_contact(cell: &str) -> bool {
    let is_address = |(_, host): (&str, &str)| host.contains('.') && !cell.contains(' ');
    let is_dialled = |number: &str| {
        number.len() >= 8
            && number
                .chars()
                .all(|c| c.is_ascii_digit() || " -()".contains(c))
    };
    cell.split_once('@').is_some_and(is_address) || cell.strip_prefix('+').is_some_and(is_dialled)
}

#[cfg(test)]
mod tests {
    use super::About::{Either, Person, Row};
    use super::Meaning::{self, *};

    #[test]
    fn a_header_means_what_all_of_its_words_do() {
        for (meaning, headers) in [
            (On(Either), "active|is_active|IsEnabled|ISACTIVE"),
            (On(Person), "accountEnabled|User active"),
            (On(Row), "allowed|role_active|approved_at"),
            (
                Status(Either),
                "Status|state|Member status|Status [READ ONLY]",
            ),
            (Status(Person), "Employment Status"),
            (Status(Row), "assignment_status|effect"),
            (Off(Either), "deleted_at|is_deleted|Locked"),
            (Off(Person), "Termination Date|account_expires"),
            (Off(Row), "revoked_at|End|valid_to"),
            (Kind, "assignment_type|Type"),
            (
                Start,
                "effective_from|Start date|granted_at|Hire date|Assignment date",
            ),
            (Tenant, "tenant_id|Organization"),
            (Scope, "scope_id|Branch|Project name|resource"),
            (
                Remark,
                "Notes|created_at|Granted by|#|ID|role_id|Unnamed: 0|Last modified",
            ),
            (
                Personal,
                "Job Title|Manager email|Last sign-in|Employee ID|User type|Last active",
            ),
            (Workplace, "Department|Cost center|Office location|Org unit"),
            (Ominous, "deleted_by|Email blocked"),
            (Unknown, "Zustand|Last day|account_id|To|?|Not active"),
        ] {
            for header in headers.split('|') {
                assert_eq!(Meaning::of(header), meaning, "{header}");
            }
        }
    }
}
