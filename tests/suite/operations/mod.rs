//! Running in production: limits, faults, logs, and the commands that an operator uses.

mod abandoned;
mod backup;
mod browsers;
mod connections;
mod document_limits;
mod idle_subscriptions;
mod imports;
mod input_limits;
mod large_deletions;
mod logs;
mod manual;
mod migrate;
mod overload;
mod quotas;
mod readers;
mod retention;
mod rig;
mod shares;
mod side_by_side;
mod sockets;
mod stall;
mod start_up;
mod stopping;
mod telemetry;
mod work_limits;
mod work_shared;

pub use self::large_deletions::has_debris;
pub use self::rig::serve;
