//! Writes an import in one transaction.
