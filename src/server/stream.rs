//! A client's connection. It keeps its slot until it closes, even as a WebSocket, and gives up
//! on a client that stops reading.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use prometheus_client::metrics::gauge::Gauge;
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::Sleep;

use super::Settings;

pub struct Stream {
    socket: TcpStream,
    idle_time: Duration,
    /// Runs while the client takes none of our bytes.
    stall: Option<Pin<Box<Sleep>>>,
    open: Option<Gauge>,
    _slot: OwnedSemaphorePermit,
}

impl Stream {
    pub fn new(socket: TcpStream, slot: OwnedSemaphorePermit, settings: &Settings) -> Self {
        drop(socket.set_nodelay(true));
        let open = settings.metrics.as_ref().map(|m| m.connections.clone());
        if let Some(open) = &open {
            open.inc();
        }
        Self {
            socket,
            idle_time: settings.bounds.idle_time,
            stall: None,
            open,
            _slot: slot,
        }
    }

    fn watch(
        &mut self,
        task: &mut Context,
        write: Poll<io::Result<usize>>,
    ) -> Poll<io::Result<usize>> {
        if write.is_ready() {
            self.stall = None;
            return write;
        }
        let start = || Box::pin(tokio::time::sleep(self.idle_time));
        ready!(self.stall.get_or_insert_with(start).as_mut().poll(task));
        Poll::Ready(Err(io::ErrorKind::TimedOut.into()))
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if let Some(open) = &self.open {
            open.dec();
        }
    }
}

impl AsyncRead for Stream {
    fn poll_read(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_read(task, buffer)
    }
}

impl AsyncWrite for Stream {
    fn poll_write(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.socket).poll_write(task, bytes);
        self.watch(task, write)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        task: &mut Context,
        slices: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let write = Pin::new(&mut self.socket).poll_write_vectored(task, slices);
        self.watch(task, write)
    }

    fn is_write_vectored(&self) -> bool {
        self.socket.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_flush(task)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, task: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.socket).poll_shutdown(task)
    }
}
