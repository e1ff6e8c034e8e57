//! Import and export: between files and what `directory` reads and writes.

mod archive;
mod encoding;
mod files;
mod hints;
mod intake;
mod json;
mod review;
mod sheet;
mod summary;
mod vendor;
mod workbook;

pub use archive::ArchiveWriter;
pub(crate) use encoding::decode;
pub(crate) use files::read_with;
pub use files::{MOST_BYTES, read_files};
pub(crate) use hints::{Hints, Mapping};
pub use review::ReviewWriter;
pub use summary::{changes, faults, printable, summary};
