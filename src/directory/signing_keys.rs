//! The keys that sign our own tokens.
