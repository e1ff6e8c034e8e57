//! Backups, and the pruning of the audit log.
