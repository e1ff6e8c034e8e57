// The tests before other servers than graphql-yoga, in which the kind of database plays no part.
import "./bad-upstream.js";
import "./tls.js";
import "./peers/postgraphile.js";
import "./peers/federation.js";
