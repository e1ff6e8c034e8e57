//! Reads SQLite's head on the calling thread.
//!
//! The read takes a few microseconds, while handing it to a blocking thread and back takes ten
//! times as long. In WAL mode a reader never waits for a writer, and this one waits for nothing.

use diesel::{Connection, QueryDsl, RunQueryDsl, SqliteConnection};

use super::schema::head;
use super::{DatabaseUrl, Head};

pub struct Glance(Option<SqliteConnection>);

impl Glance {
    /// The database must have been opened as a `Store` first.
    pub fn open(url: &DatabaseUrl) -> Self {
        let DatabaseUrl::Sqlite(path) = url else {
            return Self(None);
        };
        let path = std::path::absolute(path).ok();
        Self(path.and_then(|path| SqliteConnection::establish(path.to_str()?).ok()))
    }

    /// `None` on PostgreSQL and on any trouble, which the ordinary read then deals with.
    pub fn head(&mut self) -> Option<Head> {
        let query = head::table.select((head::revision, head::last_id));
        Head::of(query.load(self.0.as_mut()?).ok()?).ok()
    }
}
