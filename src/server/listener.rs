//! Accepts connections up to a bound, and lets them finish when the server stops.

use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::envelope::{Admission, App};
use super::stream::Stream;
use crate::model::limits;

/// Connections past the bound that are kept just long enough to get their 503.
const SURPLUS_CONNECTIONS: u32 = 128;
const SURPLUS_TIME: Duration = Duration::from_secs(2);
const REST_AFTER_FAILED_ACCEPT: Duration = Duration::from_millis(100);
/// For the reply to a request that used all its time.
const LAST_REPLY_TIME: Duration = Duration::from_secs(1);

/// Serves until `stop`, and then until the requests in flight have been answered.
pub async fn serve(listener: TcpListener, app: App, stop: impl Future<Output = ()>) {
    let bounds = app.settings.bounds;
    let acceptor = Acceptor {
        app: Arc::new(app),
        admitted: Arc::new(Semaphore::new(bounds.connections as usize)),
        surplus: Arc::new(Semaphore::new(SURPLUS_CONNECTIONS as usize)),
    };
    tokio::select! {
        () = stop => {}
        () = acceptor.accept_from(listener) => {}
    }
    acceptor.app.stopping.send_replace(true);
    tracing::info!("stopping");
    let all_closed = acceptor.admitted.acquire_many(bounds.connections);
    let patience = bounds.request_time + LAST_REPLY_TIME;
    if tokio::time::timeout(patience, all_closed).await.is_err() {
        tracing::warn!("some connections did not finish in time");
    }
}

struct Acceptor {
    app: Arc<App>,
    admitted: Arc<Semaphore>,
    surplus: Arc<Semaphore>,
}

impl Acceptor {
    async fn accept_from(&self, listener: TcpListener) {
        loop {
            match listener.accept().await {
                Ok((socket, _)) => self.take(socket),
                Err(error) if error.kind() == std::io::ErrorKind::ConnectionAborted => {}
                // Most likely out of file descriptors, which trying again at once cannot cure.
                Err(error) => {
                    tracing::error!(%error, "cannot accept a connection");
                    tokio::time::sleep(REST_AFTER_FAILED_ACCEPT).await;
                }
            }
        }
    }

    fn take(&self, socket: TcpStream) {
        let (admission, slot) = match self.admitted.clone().try_acquire_owned() {
            Ok(slot) => (Admission::Admitted, Ok(slot)),
            Err(_) => (Admission::Surplus, self.surplus.clone().try_acquire_owned()),
        };
        if let Ok(slot) = slot {
            let stream = Stream::new(socket, slot, &self.app.settings);
            tokio::spawn(converse(stream, self.app.clone(), admission));
        }
    }
}

async fn converse(stream: Stream, app: Arc<App>, admission: Admission) {
    let mut stopping = app.stopping.subscribe();
    let mut http = http1::Builder::new();
    // This clock also runs between requests, so it ends idle connections as well as slow ones.
    let header_time = match admission {
        Admission::Admitted => app.settings.bounds.idle_time,
        Admission::Surplus => SURPLUS_TIME,
    };
    http.timer(TokioTimer::new())
        .header_read_timeout(header_time)
        .max_header_size(limits::HEADER_BYTES)
        .keep_alive(admission == Admission::Admitted);
    let app = &*app;
    let service = hyper::service::service_fn(|request| async move {
        Ok::<_, std::convert::Infallible>(app.respond(request, admission).await)
    });
    let mut connection = pin!(
        http.serve_connection(TokioIo::new(stream), service)
            .with_upgrades()
    );
    let outcome = tokio::select! {
        biased;
        outcome = &mut connection => outcome,
        () = async { drop(stopping.wait_for(|stopping| *stopping).await) } => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    if let Err(error) = outcome {
        tracing::debug!(%error, "a connection failed");
    }
}
