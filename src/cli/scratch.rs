//! A private temporary folder.

use std::path::PathBuf;

use super::{Failure, Outcome};

/// It is removed with all in it.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new() -> Outcome<Self> {
        let folder = std::env::temp_dir().join(format!("rolegate-{}", uuid::Uuid::new_v4()));
        let mut builder = std::fs::DirBuilder::new();
        // A copy of a database has the signing keys.
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        let creating = builder.create(&folder);
        creating.map_err(|e| Failure(format!("{}: {e}", folder.display())))?;
        Ok(Self(folder))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        drop(std::fs::remove_dir_all(&self.0));
    }
}
