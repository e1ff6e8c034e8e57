//! Reads and writes that take a whole tenant at a time.
