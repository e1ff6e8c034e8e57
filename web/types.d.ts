// The parts of schema.graphql that the console reads, and the shapes that its modules share.

interface Page<T> {
  nodes: T[];
  totalCount?: number;
  pageInfo?: { hasNextPage: boolean; endCursor: string | null };
}

interface Named {
  id: string;
  name: string;
  /** Added by `foresee`. */
  obstacles?: Obstacles;
}

interface Stored extends Named {
  externalId: string | null;
  version: number;
  lastModified: Stamp;
}

interface Stamp {
  at: string;
  actorId: string;
  actorType: string;
}

interface Tenant extends Stored {
  suspended: boolean;
  strictPermissions: boolean;
  parent: Named | null;
}

interface Entry {
  name: string;
  condition: string | null;
}

interface Declaration {
  name: string;
  description: string | null;
  group: string | null;
}

interface Declared extends Declaration {
  inherited: boolean;
}

/** What sharing a role did in the tenants below, if it touched them. */
interface Adoption {
  adoptedCount?: number | null;
  clashCount?: number | null;
}

interface Role extends Stored {
  description: string | null;
  key: string | null;
  isCustom: boolean;
  cascades: boolean;
  shared: boolean;
  linked: boolean;
  protected: boolean;
  source?: { id: string; tenant: Named } | null;
  archived: Stamp | null;
  permissions: Page<Entry>;
}

interface Managed {
  managedBy?: Named | null;
}

interface Scoped {
  scopedGrants?: { totalCount: number } | null;
}

interface Actor extends Stored, Managed, Scoped {
  type: string;
  active: boolean;
  attributes: object;
  tenant: Named & { isRoot?: boolean };
  email?: string | null;
  subject?: string | null;
  userName?: string | null;
  provider?: Named | null;
  invitation?: { id: string; expiresAt: string } | null;
  roles?: Page<Named> | null;
}

interface Provider extends Named {
  tenant: Named | null;
  signInUrl: string;
  issuer: string;
  audience: string | null;
  authorizedParties: string[];
  subjectClaim: string;
  clientId: string | null;
  scopes: string[];
  createUsers: boolean;
  groupsClaim: string | null;
  omitsEmptyGroups: boolean;
  scimSubject: string | null;
}

/** A provider that the page offers to sign in through. The default one has no id or name. */
interface Offer {
  id?: string;
  name?: string;
  issuer: string;
  audience: string;
  clientId: string;
  scopes?: string[];
}

/** A sign-in that waits for the provider's answer. */
interface Attempt {
  provider: Offer;
  state: string;
  nonce: string;
  verifier: string;
  /** The page at which it began. */
  back: string;
  tokenEndpoint: string;
  /** Whether the provider has promised to put `iss` in its answers. */
  namesItself: boolean;
}

interface Group extends Stored, Managed, Scoped {
  description: string | null;
  members: Page<Actor>;
  grants: Page<Grant> | null;
}

interface Repository extends Stored {
  skills: Page<Stored>;
  tenant: Named & { defaultRepository: Named | null };
}

interface Grant {
  role: Role;
  grantee: Named;
  expiresAt: string | null;
  created: Stamp;
}

interface ResourceRef {
  type: string;
  id: string;
}

interface Resource {
  id: string;
  type: string;
  externalId: string;
  /** Its `name`, under an alias because it may be null, unlike that of other nodes. */
  label: string | null;
  parent?: Resource | null;
  attributes?: object;
  children?: Page<{ id: string }>;
}

interface ScopedGrant extends Grant {
  resource: Resource | null;
  within: Named | null;
}

/** A grant of any scope, stored or only meant. */
interface Assignment {
  grantee: Named;
  role: Named;
  resource?: Resource | null;
  within?: Named | null;
  expiresAt?: string | null;
}

type Scope = { resource: ResourceRef } | { withinTenantId: string };

type Arguments = Record<string, [type: string, value: unknown]>;

interface Mutation {
  name: string;
  parameters: Arguments;
  /** Whom it concerns, for a refusal to name. */
  about: string;
}

interface ImportTally {
  kind: string;
  created: number;
  changed: number;
  unchanged: number;
  createdNames: string[];
  changedNames: string[];
}

interface ImportReport {
  applied: boolean;
  notes: string[];
  tallies: ImportTally[];
}

interface Key {
  id: string;
  description: string | null;
  expiresAt: string | null;
  created: Stamp;
}

interface Decision {
  allowed: boolean;
  reason: string;
  permission: Entry | null;
  path: ((Named & { tenant?: Named }) | Resource)[] | null;
}

type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown;

interface JSON {
  /** Older browsers lack it. */
  rawJSON?(text: string): object;
}

type State = Record<string, unknown>;

interface AuditEvent {
  id: string;
  action: string;
  tenantId: string;
  targetId: string;
  before: State | null;
  after: State | null;
  requestId: string | null;
  created: Stamp;
}

interface UserError {
  code: string;
  message: string;
  field?: string[] | null;
}

interface Membership {
  tenantId: string;
  tenantName: string;
}

type Child = Node | string | number | false | null | undefined | Child[];

type Right =
  | "tenants:write"
  | "roles:read"
  | "roles:write"
  | "actors:read"
  | "actors:write"
  | "grants:write"
  | "credentials:write"
  | "repositories:write"
  | "resources:read"
  | "resources:write"
  | "audit:read"
  | "check";

/** What a view is drawn for. */
interface Place {
  tenant: Tenant;
  viewer: Actor;
  /** The id in the URL, on the page of one thing. */
  id: string;
  /** Aborted when the view is left. */
  signal: AbortSignal;
  /** Whether the viewer is known to have `*`. A no proves nothing. */
  holdsEverything: boolean;
  /** Why the viewer cannot make what reaches the tenants below; nothing if it may be able to. */
  cannotCascade?: string;
  /** Whether the viewer may have a grant within some tenant below its own. */
  visits: boolean;
  /** Whether such a grant may count here. */
  visiting: boolean;
  /** Whether the viewer is of the root tenant, and so sets things up for others. */
  operator: boolean;
  /** What is worth showing here: all of it to an operator, and to a customer what the tenant uses. */
  offers: Record<"repositories" | "resources" | "tenantsBelow" | "OCS" | "TULIP", boolean>;
  /** Why the viewer cannot do what takes these rights; nothing if it can. */
  lacks(...rights: Right[]): string | undefined;
}

/** Why the escalation guards will refuse a kind of change to a role, a group or an actor. */
interface Obstacles {
  /** Granting the role, adding to the group, or taking over the actor. */
  give?: string;
  /** Revoking, relabelling, narrowing or removing it. */
  take?: string;
  include?: string;
  restore?: string;
}

/** The most that the viewer holds. A list that was too long to read is absent. */
interface Holdings {
  permissions?: string[];
  skillIds?: string[];
  roleIds?: string[];
}

/** The least that a role gives. */
interface Gift extends Named {
  key: string | null;
  cascades: boolean;
  permissions: string[];
  skills: Named[];
  /** It has neither permissions nor includes. */
  blank: boolean;
}

type Values = Record<string, string>;
