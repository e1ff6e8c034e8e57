// The tests that run on each database, in one process so that they share their servers. Each file also runs alone.
import "./rules.js";
import "./types.js";
import "./documents.js";
import "./answers.js";
import "./resources.js";
import "./tenants.js";
import "./headers.js";
import "./flags.js";
import "./schemas.js";
import "./entities.js";
import "./subscriptions.js";
import "./apollo-client.js";
import "./outage.js";
