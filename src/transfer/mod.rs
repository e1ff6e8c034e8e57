//! Import and export: between files and what `directory` reads and writes.

mod encoding;
mod files;
mod sheet;
mod summary;

pub use files::{MOST_BYTES, read_files};
pub use summary::{changes, faults, printable, summary};
