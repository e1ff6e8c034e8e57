//! Reads and writes JSON within the budget.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use super::budget::{exert, spend, with};
use crate::model::{Error, Result, limits};

/// Pays for parsing `text`, which as a tree can take a hundred times its length.
pub(crate) async fn admit_json(text: &[u8]) -> Result<()> {
    exert(text.len() / 8).await;
    // The libraries copy a tree on its way in.
    spend(2 * tree_bytes(text))
}

/// About what `text` takes once it is parsed.
pub(crate) fn tree_bytes(text: &[u8]) -> usize {
    const VALUE_BYTES: usize = 110;
    const OBJECT_BYTES: usize = 400;
    /// The parser gives up here, with a better message than ours.
    const DEEPEST: usize = 128;
    let (mut bytes, mut depth) = (text.len(), 0_usize);
    let (mut in_string, mut rest) = (false, text.iter());
    while let Some(byte) = rest.next().filter(|_| depth <= DEEPEST) {
        match (byte, in_string) {
            (b'"', _) => in_string = !in_string,
            (b'\\', true) => drop(rest.next()),
            (b',', false) => bytes += VALUE_BYTES,
            (b'[', false) => (bytes, depth) = (bytes + 3 * VALUE_BYTES, depth + 1),
            (b'{', false) => (bytes, depth) = (bytes + OBJECT_BYTES, depth + 1),
            (b']' | b'}', false) => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    bytes
}

/// The text of a reply. A byte string in `reply` is JSON already, and goes out as it is.
pub(crate) fn to_json(reply: &impl Serialize) -> Result<Vec<u8>> {
    /// A longer reply is measured and paid for first, and then written again.
    const WRITTEN_AT_ONCE: usize = 512 * 1024;
    let write = |text, room| {
        let mut sink = Sink {
            text,
            room,
            length: 0,
        };
        let outcome = reply.serialize(&mut Serializer::with_formatter(&mut sink, Verbatim));
        match outcome {
            Ok(()) => Ok(sink),
            Err(error) if error.is_io() => {
                let refusal = with(|_, state| state.refuse("reply", "limit", limits::REPLY_BYTES));
                Err(refusal.unwrap_or_else(|| Error::internal(error)))
            }
            Err(error) => Err(Error::internal(error)),
        }
    };
    let Sink { text, length, .. } = write(Vec::with_capacity(128), WRITTEN_AT_ONCE)?;
    spend(length)?;
    match length > WRITTEN_AT_ONCE {
        true => Ok(write(Vec::with_capacity(length), length)?.text),
        false => Ok(text),
    }
}

/// Keeps what fits into its room, and counts all.
struct Sink {
    text: Vec<u8>,
    room: usize,
    length: usize,
}

impl Write for Sink {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.length += bytes.len();
        if self.length <= self.room {
            self.text.extend_from_slice(bytes);
        } else if self.length > limits::REPLY_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Verbatim;

impl Formatter for Verbatim {
    fn write_byte_array<W: ?Sized + Write>(&mut self, out: &mut W, json: &[u8]) -> io::Result<()> {
        out.write_all(json)
    }
}
