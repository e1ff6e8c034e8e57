//! Validates the fields of one record. A bad one is noted as a fault and gets a stand-in,
//! so that the rest can be checked too.

use std::fmt::Display;

use foldhash::HashMap;
use uuid::Uuid;

use super::records::StampRecord;
use crate::directory::{Place, Report};
use crate::model::{
    ActorType, History, Id, Invalid, Kind, Name, Reference, SYSTEM_ACTOR, Stamp, Timestamp,
};

pub struct Fields<'a> {
    pub place: Place,
    pub report: &'a mut Report,
    pub lines: &'a mut HashMap<Uuid, u32>,
    /// For things that come without a stamp.
    pub now: Stamp,
}

impl Fields<'_> {
    pub fn refuse(&mut self, field: &str, reason: impl Display) {
        (self.report).fault(self.place, format_args!("`{field}` {reason}."));
    }

    pub fn accept<T>(&mut self, field: &str, parsed: Result<T, Invalid>) -> Option<T> {
        parsed.map_err(|invalid| self.refuse(field, invalid)).ok()
    }

    pub fn optional<'t, T>(
        &mut self,
        field: &str,
        text: &'t Option<String>,
        parse: impl Fn(&'t str) -> Result<T, Invalid>,
    ) -> Option<T> {
        self.accept(field, parse(text.as_deref()?))
    }

    pub fn name(&mut self, text: &str) -> Name {
        (self.accept("name", Name::parse_exported(text))).unwrap_or_else(|| Name::trusted(""))
    }

    pub fn link<K: Kind>(&mut self, field: &str, text: &str) -> Id<K> {
        let id = Reference::new(text).id().filter(|id| !id.uuid().is_nil());
        id.unwrap_or_else(|| {
            let prefixes = K::PREFIXES.join(" or ");
            let reason = format!("must be {prefixes} and 32 hex digits, not \"{text:.100}\"");
            self.refuse(field, reason);
            Id::from_uuid(Uuid::nil())
        })
    }

    pub fn links<K: Kind>(&mut self, field: &str, texts: &[String]) -> Vec<Id<K>> {
        let mut ids: Vec<_> = texts.iter().map(|text| self.link(field, text)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }

    pub fn own_id<K: Kind>(&mut self, text: &str) -> Id<K> {
        let id = self.link("id", text);
        let earlier = self.lines.insert(*id.uuid(), self.place.line);
        if let Some(line) = earlier.filter(|_| !id.uuid().is_nil()) {
            self.refuse("id", format_args!("is used on line {line} too"));
        }
        id
    }

    /// An actor's type, which a `usr_` id implies and a `svc_` id must agree with.
    pub fn actor_type(&mut self, id: &str, given: Option<ActorType>) -> ActorType {
        let is_service = id.starts_with("svc_");
        match given {
            None if is_service => ActorType::Client,
            None => ActorType::User,
            Some(given) => {
                if given == ActorType::InstanceInit || given.is_user() == is_service {
                    self.refuse("type", format_args!("does not suit the id {id:.100}"));
                }
                given
            }
        }
    }

    pub fn stamp(&mut self, field: &str, record: &Option<StampRecord>) -> Option<Stamp> {
        let record = record.as_ref()?;
        let at = self.accept(field, Timestamp::parse(&record.at))?;
        let (actor_type, actor_id) = match &record.by {
            Some(by) => (self.actor_type(by, record.r#type), self.link(field, by)),
            None => (ActorType::InstanceInit, SYSTEM_ACTOR),
        };
        Some(Stamp {
            at,
            actor_type,
            actor_id,
        })
    }

    pub fn history(
        &mut self,
        version: Option<i32>,
        created: &Option<StampRecord>,
        modified: &Option<StampRecord>,
    ) -> History {
        const MOST: i32 = 1_000_000_000;
        let version = version.unwrap_or(1);
        if !(1..=MOST).contains(&version) {
            self.refuse("version", format_args!("must be from 1 to {MOST}"));
        }
        let created = self.stamp("created", created).unwrap_or(self.now);
        History {
            version,
            created,
            modified: self.stamp("modified", modified).unwrap_or(created),
        }
    }
}
