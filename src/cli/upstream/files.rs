//! Reads the guarded API's schema and rules, and again whenever they change.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use crate::cli::text_file::read_text;
use crate::cli::{Failure, Outcome};
use crate::gateway::{Gateway, Reading, Rulebook, Text};
use crate::transfer::printable;

const MOST_BYTES: usize = 32 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(500);
const MISTAKES_SHOWN: usize = 50;

#[derive(Clone)]
pub struct Files {
    pub schema: PathBuf,
    pub rules: Option<PathBuf>,
    pub reading: Reading,
}

/// For each file its length and its times, if it is there.
type Stamp = Vec<Option<(u64, [Option<SystemTime>; 2])>>;

pub fn failure(mistakes: Vec<String>) -> Failure {
    let mut lines: Vec<_> = mistakes
        .iter()
        .take(MISTAKES_SHOWN)
        .map(|it| printable(it))
        .collect();
    let more = mistakes.len() - lines.len();
    lines.extend((more > 0).then(|| format!("and {more} more mistakes")));
    Failure(lines.join("\n"))
}

pub fn log_warnings(book: &Rulebook) {
    for warning in &book.warnings {
        tracing::warn!("{}", printable(warning));
    }
}

impl Files {
    pub fn read(&self) -> Outcome<Rulebook> {
        let read = |path: &Path| {
            Ok::<_, Failure>((path.display().to_string(), read_text(path, MOST_BYTES)?))
        };
        fn text((name, text): &(String, String)) -> Text<'_> {
            Text { name, text }
        }
        let (schema, rules) = (
            read(&self.schema)?,
            self.rules.as_deref().map(read).transpose()?,
        );
        // A shell's `>` empties a file long before the program behind it writes the first rule.
        if let Some((name, _)) = rules.as_ref().filter(|it| it.1.trim().is_empty()) {
            let advice = "If it is meant to have no rules, put a comment into it.";
            return Err(Failure(printable(&format!(
                "{name}: The file is empty. {advice}"
            ))));
        }
        Rulebook::read(text(&schema), rules.as_ref().map(text), self.reading).map_err(failure)
    }

    pub fn stamp(&self) -> Stamp {
        let files = std::iter::once(&self.schema).chain(&self.rules);
        let found = files.map(|path| std::fs::metadata(path).ok());
        found
            .map(|it| it.map(|it| (it.len(), [it.modified().ok(), it.created().ok()])))
            .collect()
    }

    /// Half of a file may read as fewer rules, so a change counts only once it has come to rest.
    pub async fn follow(self, mut in_force: Stamp, gateway: Arc<Gateway>) {
        let mut seen = in_force.clone();
        loop {
            tokio::time::sleep(POLL_INTERVAL).await;
            let (files, known) = (self.clone(), (in_force.clone(), seen.clone()));
            let looking = tokio::task::spawn_blocking(move || {
                let stamp = files.stamp();
                let book = (stamp != known.0 && stamp == known.1).then(|| files.read());
                (book.filter(|_| files.stamp() == stamp), stamp)
            });
            let Ok((book, stamp)) = looking.await else {
                tracing::error!("reading them failed; keeping the last good schema and rules");
                in_force = seen.clone();
                continue;
            };
            seen = stamp;
            match book {
                None => continue,
                Some(Ok(book)) => {
                    log_warnings(&book);
                    gateway.replace_rules(book);
                    tracing::info!("reloaded the schema and rules");
                }
                Some(Err(Failure(mistakes))) => {
                    tracing::error!(mistakes, "keeping the last good schema and rules");
                }
            }
            in_force = seen.clone();
        }
    }
}
