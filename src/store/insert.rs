//! Inserts any number of rows. Diesel's batch insert is written for each database apart.

use diesel::QueryResult;
use diesel::pg::Pg;
use diesel::query_builder::{AstPass, QueryFragment, QueryId};

pub const ROWS_IN_STATEMENT: usize = 500;

/// Diesel prepares a batch insert anew each time, which is a third of its cost on PostgreSQL.
/// Only the two common lengths stay prepared, so that a connection's statements stay few.
pub struct Batch<Insert> {
    pub insert: Insert,
    pub rows: usize,
}

impl<Insert: QueryFragment<Pg>> QueryFragment<Pg> for Batch<Insert> {
    fn walk_ast<'b>(&'b self, out: AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        self.insert.walk_ast(out)
    }

    fn is_safe_to_cache_prepared(&self, _: &Pg) -> QueryResult<bool> {
        Ok(matches!(self.rows, 1 | ROWS_IN_STATEMENT))
    }
}

/// Without an id, a statement is remembered by its text.
impl<Insert> QueryId for Batch<Insert> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

macro_rules! insert_all {
    ($connection:expr, $table:expr, $rows:expr) => {{
        use diesel_async::AsyncConnectionCore;
        use futures_util::FutureExt;
        use $crate::store::insert::{Batch, ROWS_IN_STATEMENT};
        use $crate::store::pool::Backend;
        let mut rows = IntoIterator::into_iter($rows);
        loop {
            let chunk: Vec<_> = rows.by_ref().take(ROWS_IN_STATEMENT).collect();
            if chunk.is_empty() {
                break;
            }
            let inserting = $connection.statement(move |backend| match backend {
                Backend::Postgres(connection) => {
                    let rows = chunk.len();
                    let insert = diesel::insert_into($table).values(chunk);
                    (connection.execute_returning_count(Batch { insert, rows })).boxed()
                }
                // One prepared statement run for each row is faster here than a long one.
                Backend::Sqlite(connection) => connection.spawn_blocking(move |connection| {
                    chunk.iter().try_fold(0, |count, row| {
                        let insert = diesel::insert_into($table).values(row);
                        Ok(count + diesel::RunQueryDsl::execute(insert, connection)?)
                    })
                }),
            });
            inserting.await?;
        }
    }};
}
pub(super) use insert_all;
