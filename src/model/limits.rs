//! Every bound on what a caller may send or store. `docs/operations.md` lists them for users.

use std::time::Duration;

pub const BODY_BYTES: usize = 2 * 1024 * 1024;
pub const REQUEST_TIME: Duration = Duration::from_secs(30);
/// The request line and all headers together.
pub const HEADER_BYTES: usize = 128 * 1024;
/// All large bodies that one server holds at a time.
pub const BUFFERED_BYTES: usize = 256 * 1024 * 1024;
pub const SOCKET_SIGN_IN_TIME: Duration = Duration::from_secs(10);
pub const SOCKETS_SIGNING_IN: usize = 256;
pub const OPERATION_ID_BYTES: usize = 255;
pub const SOCKETS: usize = 10_000;
pub const OPERATIONS_ON_SOCKET: usize = 100;
/// A subscription keeps its document and variables, so it counts once more for each of these.
pub(crate) const BYTES_IN_SUBSCRIPTION: usize = 256;
pub(crate) const SELECTIONS_IN_SUBSCRIPTION: usize = 32;
/// The default of `--database-connections`.
pub(crate) const DATABASE_CONNECTIONS: u16 = 21;

pub const DOCUMENT_BYTES: usize = 100_000;
/// Applies to GraphQL selections, values and types, to JSON, and to conditions.
pub const NESTING: usize = 32;
/// Fields, spreads and inline fragments inside one another.
pub(crate) const SELECTION_LEVELS: usize = 3 * NESTING;
pub const POSSIBLE_NODES: u64 = 250_000;
/// Aliases multiply a node's scalar fields, so the node limit alone does not bound a reply.
pub const POSSIBLE_FIELDS: u64 = 2_500_000;
pub const MUTATIONS_IN_REQUEST: usize = 1_000;

/// The file of an upload.
pub(crate) const UPLOAD_BYTES: usize = 512 << 10;
/// Its columns.
pub(crate) const UPLOAD_COLUMNS: usize = 100;
/// The users, grants, members and permissions that it names, changed or not.
pub(crate) const UPLOAD_ITEMS: usize = 40_000;
/// The operations that it comes to.
pub(crate) const UPLOAD_CHANGES: usize = 300;

/// What an atomic request from below the root may load and log before its last mutation begins.
pub(crate) const ATOMIC_BYTES: usize = 8 << 20;
/// Each of its mutations counts as this much more.
pub(crate) const ATOMIC_STEP_BYTES: usize = 16 << 10;
pub(crate) const KEPT_REPLY_BYTES: usize = 256 << 10;
pub(crate) const KEPT_REPLY_TIME: Duration = Duration::from_secs(24 * 3600);

pub(crate) const REPLY_BYTES: usize = 64 << 20;
/// Memory for one request: its parsed input, what it loads, and its reply. All large requests of
/// one tenant get the same between them.
pub(crate) const WORK_BYTES: usize = 160 << 20;
/// Memory for all large requests on one replica.
pub(crate) const WORK_BYTES_TOGETHER: usize = 224 << 20;
/// A request that needs no more is not large, and waits for no other.
pub(crate) const UNSHARED_WORK_BYTES: usize = 2 << 20;
/// The same for the facts behind one decision or one sign-in.
pub(crate) const UNSHARED_FACT_BYTES: usize = 16 << 20;

pub const DEFAULT_PAGE: usize = 25;
pub const PAGE: usize = 1_000;
pub const LEGACY_PAGE: usize = 10_000;
pub const EVALUATIONS_IN_BATCH: usize = 1_000;

/// Decisions about the objects in one reply of the upstream's.
pub(crate) const OBJECTS_CHECKED: usize = 50_000;
/// Further denied fields are null with no error of their own.
pub(crate) const DENIALS_IN_REPLY: usize = 1_000;
/// One event of the upstream's subscription.
pub(crate) const EVENT_BYTES: usize = 1 << 20;

/// A SCIM filter, or a path with one.
pub(crate) const SCIM_FILTER_BYTES: usize = 4_096;
/// Paths in one PATCH. A path with a filter counts once for each comparison in it.
pub(crate) const SCIM_OPERATIONS: usize = 1_000;
/// A user's attributes as JSON, apart from its ids.
pub(crate) const SCIM_USER_BYTES: usize = 16 * 1024;
/// Items in one of a user's lists, such as `emails`.
pub(crate) const SCIM_VALUES: usize = 100;
pub(crate) const SCIM_DEFAULT_PAGE: usize = 100;
/// The reply to a PATCH leaves out the members of a larger group, so its cost does not grow.
pub(crate) const SCIM_ECHOED_MEMBERS: usize = 250;

pub const NAME_CHARS: usize = 255;
pub const DESCRIPTION_CHARS: usize = 10_000;
pub const JSON_BYTES: usize = 64 * 1024;
/// Ids or skills in one list of one input.
pub const LIST_ITEMS: usize = 10_000;

/// Levels of tenants below the root.
pub const TENANT_DEPTH: usize = 16;
/// Levels in a tree of resources.
pub(crate) const RESOURCE_DEPTH: usize = 16;
/// Unexpired grants within a tenant below, for one actor.
pub(crate) const VISITS_OF_ACTOR: usize = 250;
/// What one guard reads of the grants on some resources, or to some grantees.
pub(crate) const SCOPED_GRANTS_IN_GUARD: usize = 5_000;
/// Pairs of a resource and a grantee with many scoped grants, in one batch of decisions.
pub(crate) const SCOPED_LOOKUPS: usize = 50_000;
/// Authorized parties, and scopes.
pub(crate) const ITEMS_IN_PROVIDER: usize = 20;
pub(crate) const PROVIDERS_IN_TENANT: usize = 20;
pub(crate) const INVITATION_TIME: Duration = Duration::from_secs(7 * 24 * 3600);
pub const INCLUDE_CHAIN: usize = 64;
pub const PERMISSIONS_IN_ROLE: usize = 20_000;
pub(crate) const SHARED_ROLES_IN_TENANT: usize = 250;
pub(crate) const DECLARED_PERMISSIONS: usize = 10_000;
pub(crate) const DECLARED_DESCRIPTION_CHARS: usize = 1_000;
pub const SKILLS_IN_REPOSITORY: usize = 10_000;

pub const CONDITION_CHARS: usize = 2_000;
pub const CONDITIONS_IN_ROLE: usize = 250;
pub const PATTERNS_IN_CONDITION: usize = 4;
pub const CONDITION_STEPS: u64 = 100_000;
/// Several conditions' worth, so that one runaway condition does not starve a sound one.
pub const DECISION_STEPS: u64 = 4 * CONDITION_STEPS;

/// The limits that an operator may set.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub connections: u32,
    /// Running at once. Decisions are counted apart, so that slow queries cannot crowd them out.
    pub requests: u32,
    pub request_time: Duration,
    /// How long a peer may take to send a request's headers, or leave a reply unread.
    pub idle_time: Duration,
}

impl Bounds {
    pub const DEFAULT: Self = Self {
        connections: 20_000,
        requests: 2_048,
        request_time: REQUEST_TIME,
        // Load balancers commonly reuse a connection for 60 s, and should be the ones to close it.
        idle_time: Duration::from_secs(75),
    };
}
