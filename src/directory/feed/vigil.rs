//! Tells a subscriber to another API when its access may have ended.

use std::sync::Arc;
use std::time::Duration;

use super::bells::{Listener, Topic};
use crate::directory::{Asker, Directory, Entrant};
use crate::model::{Call, Expiry};

/// Grants on resources and conditions on the time end with no event, and other tenants ring no bell.
const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// A tenant that writes without pause costs each of its subscribers no more than one check in this time.
const SHORTEST_WAIT: Duration = Duration::from_millis(250);

pub(crate) struct Vigil {
    directory: Arc<Directory>,
    listener: Listener,
}

impl Directory {
    pub(crate) fn vigil(self: &Arc<Self>) -> Vigil {
        Vigil {
            listener: self.listener(self.cache.head()),
            directory: self.clone(),
        }
    }
}

impl Vigil {
    /// Whoever cancels this must then check its access.
    pub async fn wait(&mut self, signed_in: Option<(&Call, &Entrant)>) {
        tokio::time::sleep(SHORTEST_WAIT).await;
        let Some((call, Entrant { caller, tenant, .. })) = signed_in else {
            return tokio::time::sleep(LONGEST_WAIT).await;
        };
        let tenants = caller
            .home
            .path()
            .chain(tenant.iter().flat_map(|it| it.path()));
        let mut topics: Vec<_> = tenants.map(Topic::In).collect();
        topics.sort_unstable();
        topics.dedup();
        if self.listener.listen_for(topics) {
            return;
        }
        let asker = Asker::Known(caller);
        let expiry = self
            .directory
            .gather(asker, |facts| facts.first_expiry(&call.identity, caller));
        let left = self
            .directory
            .time_until(Box::pin(expiry).await.unwrap_or(Expiry::Never));
        self.listener.wait(left.min(LONGEST_WAIT)).await;
    }
}
