//! Import and export: between files and what `directory` reads and writes.

mod archive;
mod encoding;
mod files;
mod hints;
mod intake;
mod json;
mod replies;
mod review;
mod sheet;
mod size;
mod summary;
mod workbook;

pub use archive::ArchiveWriter;
pub(crate) use encoding::{code_page, decode};
pub use files::read_files;
pub(crate) use files::{read_upload, read_with};
pub(crate) use hints::{Hints, Mapping};
pub use review::ReviewWriter;
pub use size::MOST_BYTES;
pub use summary::{changes, faults, printable, summary};
pub(crate) use summary::{notes, nouns};
