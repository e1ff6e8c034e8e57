// The parts of schema.graphql that the console reads, and the shapes that its modules share.

interface Page<T> {
  nodes: T[];
  totalCount?: number;
  pageInfo?: { hasNextPage: boolean; endCursor: string | null };
}

interface Named {
  id: string;
  name: string;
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
  parent: Named | null;
}

interface Entry {
  name: string;
  condition: string | null;
}

interface Role extends Stored {
  description: string | null;
  key: string | null;
  isCustom: boolean;
  cascades: boolean;
  archived: Stamp | null;
  permissions: Page<Entry>;
}

interface Actor extends Stored {
  type: string;
  active: boolean;
  attributes: object;
  tenant: Named;
  email?: string | null;
  subject?: string | null;
  roles?: Page<Named> | null;
}

interface Group extends Stored {
  description: string | null;
  members: Page<Actor>;
  grants: Page<Grant> | null;
}

interface Repository extends Stored {
  skills: Page<Stored>;
  tenant: { defaultRepository: Named | null };
}

interface Grant {
  role: Role;
  grantee: Named;
  expiresAt: string | null;
  created: Stamp;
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
  path: (Named & { tenant: Named })[] | null;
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
  /** Why the viewer cannot do what takes these rights; nothing if it can. */
  lacks(...rights: Right[]): string | undefined;
}

type Values = Record<string, string>;
