-- SQLite has one writer at a time, so an import's events go straight into the log.
SELECT 1;
