//! Reads whole tenants for an export.
