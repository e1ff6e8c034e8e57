//! Import and export: between files and what `directory` reads and writes.

mod archive;
mod encoding;
mod files;
mod json;
mod review;
mod sheet;
mod summary;
mod vendor;

pub use archive::ArchiveWriter;
pub use files::{MOST_BYTES, read_files};
pub use review::ReviewWriter;
pub use summary::{changes, faults, printable, summary};
