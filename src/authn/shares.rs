//! Each tenant's share of a replica's requests, sockets and subscriptions.
//!
//! These places are given or refused at once. Whose a request is must be told before it has been
//! authenticated, or a flood would hold every place while it waited to be refused.

use std::sync::Arc;

use axum::http::HeaderMap;

use super::header::Authorization;
use super::{Authenticator, key_identity, named_tenant};
use crate::directory::{Crowded, Party, Turn, Turns};
use crate::model::limits::{self, Bounds};
use crate::model::{Call, Error, Result};
use crate::policy::Caller;

/// Leaves one socket room for its operations, however few connections there may be.
const FEWEST_SUBSCRIPTIONS: usize = 10 * limits::OPERATIONS_ON_SOCKET;
/// Enough that one actor cannot take them all.
const FEWEST_REVOCATIONS: usize = 8;

pub(crate) struct Shares {
    authenticator: Arc<Authenticator>,
    decisions: Places,
    requests: Places,
    revocations: Arc<Turns>,
    sockets: Places,
    subscriptions: Places,
}

struct Places {
    turns: Arc<Turns>,
    /// For metrics.
    name: &'static str,
    all_taken: &'static str,
    over_share: &'static str,
}

macro_rules! places {
    ($name:literal, $limit:literal, $count:expr) => {
        Places {
            turns: Turns::new($count),
            name: $name,
            all_taken: concat!("The server is over the limit of ", $limit, "."),
            over_share: concat!("Your tenant is over its share of ", $limit, "."),
        }
    };
}

impl Shares {
    /// How many of a lane's requests are on nobody's account. A server that is not crowded
    /// therefore spends no time on accounts.
    pub fn unshared_requests(bounds: &Bounds) -> usize {
        bounds.requests.div_ceil(4) as usize
    }

    pub fn new(authenticator: Arc<Authenticator>, bounds: &Bounds) -> Self {
        let (all, connections) = (bounds.requests as usize, bounds.connections as usize);
        let shared = all - Self::unshared_requests(bounds);
        Self {
            authenticator,
            decisions: places!("decisions", "--max-requests", shared),
            requests: places!("requests", "--max-requests", shared),
            revocations: Turns::new(FEWEST_REVOCATIONS.max(all / 8)),
            sockets: places!("sockets", "open sockets", connections.min(limits::SOCKETS)),
            subscriptions: places!(
                "subscriptions",
                "subscriptions",
                connections.max(FEWEST_SUBSCRIPTIONS)
            ),
        }
    }

    pub fn decision(&self, headers: &HeaderMap) -> Result<Turn> {
        let (party, _) = self.sender(headers);
        self.take(&self.decisions, party, 1)
    }

    /// A revocation that finds no other place has a lane of its own. That is divided by actor, so
    /// that a tenant can cut off the very one who has used up its share.
    pub fn request(&self, headers: &HeaderMap, revokes: impl FnOnce() -> bool) -> Result<Turn> {
        let (party, caller) = self.sender(headers);
        let reserved = |crowded| {
            let actor = caller.map_or(party, |caller| party.for_actor(caller.id()));
            let turn = revokes().then(|| self.revocations.try_take(actor, 1).ok());
            turn.flatten().ok_or(crowded)
        };
        let turn = self.requests.turns.try_take(party, 1).or_else(reserved);
        turn.map_err(|crowded| self.refusal(&self.requests, party, crowded))
    }

    pub fn socket(&self, party: Party) -> Result<Turn> {
        self.take(&self.sockets, party, 1)
    }

    pub fn subscription(&self, party: Party, weight: usize) -> Result<Turn> {
        self.take(&self.subscriptions, party, weight)
    }

    fn take(&self, places: &Places, party: Party, count: usize) -> Result<Turn> {
        let turn = places.turns.try_take(party, count);
        turn.map_err(|crowded| self.refusal(places, party, crowded))
    }

    fn refusal(&self, places: &Places, party: Party, crowded: Crowded) -> Error {
        (self.authenticator.directory.held_back).count(places.name, party.top());
        Error::crowded(match crowded {
            Crowded::OverShare if party.top().is_some() => places.over_share,
            _ => places.all_taken,
        })
    }

    fn sender(&self, headers: &HeaderMap) -> (Party, Option<Arc<Caller>>) {
        let Some(call) = self.presumed_call(headers) else {
            return (Party::stranger(&headers.get("authorization")), None);
        };
        let caller = self.authenticator.directory.presumed_caller(&call);
        let party = caller.as_ref().map(|it| Party::of(it.default_tenant()));
        (
            party.unwrap_or_else(|| Party::stranger(&call.identity)),
            caller,
        )
    }

    /// Checks no signature, so a token counts only if it has been verified before.
    fn presumed_call(&self, headers: &HeaderMap) -> Option<Call> {
        let authorization = Authorization::of(headers).ok()?;
        let identity = match (key_identity(&authorization), authorization) {
            (None, Authorization::Bearer(token)) => self.authenticator.tokens.seen(token),
            (key, _) => key,
        };
        Some(Call {
            tenant: named_tenant(headers).ok()?,
            ..Call::new(identity?)
        })
    }
}
