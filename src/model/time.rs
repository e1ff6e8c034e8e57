//! Instants, the clock, and stamps.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use chrono::{DateTime, Datelike, SecondsFormat, Utc};
use serde::{Serialize, Serializer};

use super::{ActorId, ActorType, Invalid, SYSTEM_ACTOR};

/// Microseconds since 1970, which both databases store and compare alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Timestamp(i64);

impl Timestamp {
    pub const fn from_micros(micros: i64) -> Self {
        Self(micros)
    }

    pub const fn micros(self) -> i64 {
        self.0
    }

    pub fn parse(text: &str) -> Result<Self, Invalid> {
        DateTime::parse_from_rfc3339(text)
            .ok()
            .map(|time| time.to_utc())
            .filter(|time| (0..=9999).contains(&time.year()))
            .map(|time| Self(time.timestamp_micros()))
            .ok_or_else(|| Invalid::new("must be an RFC 3339 time, such as 2030-01-31T09:00:00Z"))
    }

    pub fn plus(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(as_micros(duration)))
    }

    pub fn minus(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(as_micros(duration)))
    }
}

fn as_micros(duration: Duration) -> i64 {
    i64::try_from(duration.as_micros()).unwrap_or(i64::MAX)
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = DateTime::from_timestamp_micros(self.0).unwrap_or_default();
        f.write_str(&time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// When something ends. The order is by length of life, so `Never` is the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Expiry {
    At(Timestamp),
    Never,
}

impl Expiry {
    /// A thing ends at its instant, not just after it.
    pub fn has_passed(self, now: Timestamp) -> bool {
        self <= Self::At(now)
    }

    pub fn instant(self) -> Option<Timestamp> {
        match self {
            Self::At(instant) => Some(instant),
            Self::Never => None,
        }
    }

    pub fn in_future(self, now: Timestamp) -> Result<Self, Invalid> {
        if self.has_passed(now) {
            return Err(Invalid::new("must be in the future"));
        }
        Ok(self)
    }
}

impl From<Option<Timestamp>> for Expiry {
    fn from(instant: Option<Timestamp>) -> Self {
        instant.map_or(Self::Never, Self::At)
    }
}

/// The system clock, which tests can move forward instead of sleeping.
#[derive(Clone, Debug, Default)]
pub struct Clock {
    ahead_micros: Arc<AtomicI64>,
}

impl Clock {
    pub fn now(&self) -> Timestamp {
        Timestamp(Utc::now().timestamp_micros() + self.ahead_micros.load(Ordering::SeqCst))
    }

    pub fn advance(&self, by: Duration) {
        self.ahead_micros.fetch_add(as_micros(by), Ordering::SeqCst);
    }
}

/// Who did it and when. The type and id outlive the actor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    pub at: Timestamp,
    pub actor_type: ActorType,
    pub actor_id: ActorId,
}

impl Stamp {
    pub fn system(at: Timestamp) -> Self {
        Self {
            at,
            actor_type: ActorType::InstanceInit,
            actor_id: SYSTEM_ACTOR,
        }
    }
}

/// The version and stamps that every editable entity carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct History {
    pub version: i32,
    pub created: Stamp,
    pub modified: Stamp,
}

impl History {
    pub fn begin(stamp: Stamp) -> Self {
        Self {
            version: 1,
            created: stamp,
            modified: stamp,
        }
    }

    pub fn next(self, stamp: Stamp) -> Self {
        Self {
            version: self.version.saturating_add(1),
            created: self.created,
            modified: stamp,
        }
    }
}
