//! Judges each row by the columns that are not ours, whose cells may say that it grants less.
//!
//! Sheets from other systems have such columns as a matter of course, so it is the cell that is
//! at fault, not the header.

use std::cell::OnceCell;
use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};

use super::header::{Column, Form, Header, Match};
use super::meaning::{About, Meaning, Says};
use super::table::Body;
use super::words::{self, Word};
use crate::directory::Place;
use crate::transfer::hints::{Hints, is_listed, normal};
use crate::transfer::intake::Intake;

#[derive(Default)]
pub struct Verdict {
    pub is_row_off: bool,
    is_person_off: bool,
    /// For each column that may speak of the person or of the row, whether it is off.
    votes: Vec<(usize, bool)>,
}

struct Caveat<'a> {
    position: usize,
    name: &'a str,
    meaning: Meaning,
    is_empty: OnceCell<bool>,
    has_doubtful_x: OnceCell<bool>,
    /// For each user, role or group, what its first row has here. Both are hashed.
    firsts: HashMap<u64, u64>,
    users_off: HashMap<usize, Place>,
    users_on: HashSet<usize>,
}

pub struct Caveats<'a> {
    header: &'a Header,
    body: Body<'a>,
    all: Vec<Caveat<'a>>,
    /// The columns that play no part.
    pub ignored: Vec<&'a str>,
    hasher: RandomState,
    /// For each user, the first role and group, and whether each has differed since.
    pairings: HashMap<u64, [(u64, bool); 2]>,
}

/// What a column means by its name, or by `--column`.
pub fn meaning_of(name: &str, hints: &Hints) -> Meaning {
    match hints.mappings(name).next().map(|mapping| mapping.ours) {
        Some("active") => Meaning::On(About::Person),
        Some("inactive") => Meaning::Off(About::Person),
        Some(ours) => Meaning::of(ours),
        None => Meaning::of(name),
    }
}

pub fn way_out(column: &str) -> String {
    format!("If that column does not limit access, pass --ignore-column \"{column}\".")
}

fn meaning_in(header: &Header, name: &str, hints: &Hints) -> Meaning {
    let is_second_name = |found: &Match| {
        header.form.has(found.column)
            && !matches!(
                found.column,
                Column::Condition
                    | Column::Expires
                    | Column::Action
                    | Column::ResourceType
                    | Column::ResourceId
                    | Column::ParentType
                    | Column::ParentId
                    | Column::Attributes
            )
    };
    let has_address = || {
        let mut names = header.cells.iter();
        names.any(|other| {
            is_listed(
                "city country zip zipcode postcode postalcode",
                &normal(other),
            )
        })
    };
    match meaning_of(name, hints) {
        _ if Match::all(name, hints).iter().any(is_second_name) => Meaning::Remark,
        Meaning::Status(_) if normal(name) == "state" && has_address() => Meaning::Workplace,
        // The rows would be about people, and one person's role would go to the whole group.
        Meaning::Personal | Meaning::Unknown if header.form == Form::GroupGrants => Meaning::Scope,
        meaning => meaning,
    }
}

/// `--column active=Disabled` would let in exactly those who are shut out.
fn check_is_not_reversed(name: &str, given: Meaning) -> Result<(), String> {
    match (Meaning::of(name), given) {
        (Meaning::Off(_) | Meaning::Deny, Meaning::On(_)) | (Meaning::On(_), Meaning::Off(_)) => {
            Err(format!(
                "--column gives \"{name}\" the opposite of its meaning. A yes is on for `active` and \
            `granted`, and off for `inactive` and `revoked`."
            ))
        }
        _ => Ok(()),
    }
}

impl<'a> Caveats<'a> {
    pub fn of(header: &'a Header, body: Body<'a>, hints: &Hints) -> Result<Self, String> {
        let (mut all, mut ignored) = (Vec::new(), Vec::new());
        for (position, name) in header.others() {
            let meaning = meaning_in(header, name, hints);
            check_is_not_reversed(name, meaning)?;
            let is_remark = matches!(
                meaning,
                Meaning::Remark | Meaning::Personal | Meaning::Workplace
            );
            if hints.ignores(name) || is_remark || meaning == Meaning::Unknown {
                ignored.push(name);
            }
            all.extend((!hints.ignores(name)).then(|| Caveat {
                position,
                name,
                meaning,
                is_empty: OnceCell::new(),
                has_doubtful_x: OnceCell::new(),
                firsts: HashMap::default(),
                users_off: HashMap::default(),
                users_on: HashSet::default(),
            }));
        }
        let caveats = Self {
            header,
            body,
            all,
            ignored,
            hasher: RandomState::default(),
            pairings: HashMap::default(),
        };
        let [user, group] = [Column::User, Column::Group].map(|key| header.position(key));
        let is_roster =
            group < user || user.is_some_and(|at| normal(&header.cells[at]).starts_with("member"));
        match caveats.role_may_be_in_group() && is_roster {
            true => Err(caveats.role_in_group()),
            false => Ok(caveats),
        }
    }

    fn role_may_be_in_group(&self) -> bool {
        self.header.form == Form::GrantsAndMembers && !self.header.is(Column::Role, Match::is_given)
    }

    fn role_in_group(&self) -> String {
        let position = self.header.position(Column::Role).unwrap_or_default();
        let role = &self.header.cells[position];
        format!(
            "The column \"{role}\" may be a member's role within the group, which would be granted \
            for the whole tenant. If that is meant, pass --column \"role={role}\". For the \
            memberships alone, pass --ignore-column \"{role}\"."
        )
    }

    /// Whether a user has had both several roles and several groups.
    fn role_follows_group(&mut self, user: u64, cells: &[String]) -> bool {
        let [role, group] = [Column::Role, Column::Group].map(|key| self.header.cell(cells, key));
        let Some(pair) = role.zip(group).map(<[&str; 2]>::from) else {
            return false;
        };
        let pair = pair.map(|cell| (self.hasher.hash_one(cell), false));
        let seen = self.pairings.entry(user).or_insert(pair);
        for ((first, has_differed), (this, _)) in seen.iter_mut().zip(pair) {
            *has_differed |= *first != this;
        }
        seen.iter().all(|(_, has_differed)| *has_differed)
    }

    /// An error says why this row cannot be taken as it stands.
    pub fn judge(&mut self, cells: &[String]) -> Result<Verdict, String> {
        let (form, mut verdict) = (self.header.form, Verdict::default());
        let owner = self
            .hasher
            .hash_one(self.header.cell(cells, form.keys()[0]));
        if self.role_may_be_in_group() && self.role_follows_group(owner, cells) {
            return Err(self.role_in_group());
        }
        for (index, caveat) in self.all.iter_mut().enumerate() {
            let cell = cells.get(caveat.position).map_or("", String::as_str);
            match caveat.read(cell, self.body, (owner, self.hasher.hash_one(cell))) {
                Says::Nothing => {}
                Says::On => verdict.votes.push((index, false)),
                Says::Off(_) if form == Form::People => verdict.is_person_off = true,
                Says::Off(About::Person) if form.has(Column::User) => verdict.is_person_off = true,
                Says::Off(about) => {
                    verdict.is_row_off = true;
                    verdict.votes.push((index, about == About::Either));
                }
                Says::Unclear(reason) => {
                    let (name, way_out) = (caveat.name, way_out(caveat.name));
                    let is_flag = matches!(Word::of(cell), Some(Word::Yes | Word::No));
                    return Err(match cell {
                        _ if is_flag => format!(
                            "The {name} \"{cell}\" {reason}. {way_out} If it switches people on or \
                            off, pass --column \"active={name}\" or --column \"inactive={name}\"."
                        ),
                        "" => format!("The {name} {reason}. {way_out}"),
                        _ => format!("The {name} \"{cell:.100}\" {reason}. {way_out}"),
                    });
                }
            }
        }
        Ok(verdict)
    }

    pub fn apply_to_user(
        &mut self,
        verdict: &Verdict,
        user: usize,
        place: Place,
        intake: &mut Intake,
    ) {
        if verdict.is_person_off {
            intake.deactivate(user, place);
        }
        for (index, is_off) in &verdict.votes {
            let caveat = &mut self.all[*index];
            match is_off {
                true => drop(caveat.users_off.entry(user).or_insert(place)),
                false => drop(caveat.users_on.insert(user)),
            }
        }
    }

    /// A column such as `active` speaks of people, unless it differs between one person's rows.
    pub fn finish(self, intake: &mut Intake) {
        for caveat in self.all {
            if !(caveat.users_off.keys()).any(|user| caveat.users_on.contains(user)) {
                for (user, place) in caveat.users_off {
                    intake.deactivate(user, place);
                }
            }
        }
    }
}

impl Caveat<'_> {
    fn read(&mut self, cell: &str, body: Body, (owner, hash): (u64, u64)) -> Says {
        let column = || body.column(self.position);
        let is_switch = matches!(self.meaning, Meaning::On(_) | Meaning::Status(_));
        // In these, `None` and `-` may be the very words for "off".
        let is_strict = matches!(
            self.meaning,
            Meaning::Unknown | Meaning::Scope | Meaning::Kind
        );
        if words::is_null(cell) || words::is_blank(cell) && !is_switch && !is_strict {
            let is_empty = || column().all(|cell| words::is_null(&cell));
            return match is_switch && *self.is_empty.get_or_init(is_empty) {
                true => Says::Nothing,
                false => self.meaning.read_blank(),
            };
        }
        let has_doubtful_x = || words::mixes_x_with_ticks(column());
        let mut differs = |owner| *self.firsts.entry(owner).or_insert(hash) != hash;
        match self.meaning {
            Meaning::Tenant if differs(0) => {
                Says::Unclear("seems to limit this row, as an earlier one names another")
            }
            Meaning::Workplace | Meaning::Unknown if differs(owner) => Says::Unclear(
                "seems to limit this row, as an earlier one of the same holder has another",
            ),
            _ if is_switch
                && words::is_x(cell)
                && *self.has_doubtful_x.get_or_init(has_doubtful_x) =>
            {
                Says::Unclear("may be a tick or a cross")
            }
            meaning => meaning.read(cell),
        }
    }
}
