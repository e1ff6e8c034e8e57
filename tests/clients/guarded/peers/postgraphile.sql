CREATE SCHEMA peer;

CREATE TABLE peer.people (id integer PRIMARY KEY, name text NOT NULL, salary integer);
INSERT INTO peer.people VALUES (1, 'Ada', 100);

CREATE TABLE peer.papers (id text PRIMARY KEY, title text NOT NULL, author_id integer REFERENCES peer.people);
CREATE INDEX ON peer.papers (author_id);
INSERT INTO peer.papers VALUES ('budget', 'The budget', 1), ('charter', 'The charter', 1), ('plan', 'The plan', 1);
