// Who is looking at which tenant, and what they may do there.

import { everything, Fault, found, PAGE, query, queryPermitted, send, useTenant } from "./client.js";

/** @type {Right[]} */
export const RIGHTS = [
  "tenants:write",
  "roles:read",
  "roles:write",
  "actors:read",
  "actors:write",
  "grants:write",
  "credentials:write",
  "repositories:write",
  "resources:read",
  "resources:write",
  "audit:read",
  "check",
];

const PLACE = `{
  viewer {
    id name type tenant { id name isRoot }
    roles(first: 100, effective: true) { nodes { cascades } pageInfo { hasNextPage } }
    scopedGrants(first: 100) { nodes { within { id } } pageInfo { hasNextPage } }
  }
  tenant {
    id name externalId suspended strictPermissions version parent { id name }
    catalogs children(first: 1) { nodes { id } }
    repositories(first: 1) { nodes { id } } resources(first: 1) { nodes { id } }
    everything: viewerCan(permission: "*")
    ${RIGHTS.map((right, index) => `can${index}: viewerCan(permission: "rolegate:${right}")`)}
  }
}`;

/** A strict tenant says no to `viewerCan("*")` whoever asks, as `*` is never declared. So the entry is looked for. */
async function hasEntryForEverything() {
  const reply = await send(`{ viewer { permissions(first: 1, search: "*") { nodes { name condition } } } }`);
  /** @type {Entry | undefined} */
  const entry = reply.data?.viewer.permissions?.nodes[0];
  return entry?.name === "*" && !entry.condition;
}

/** @param {string} tenantId @param {string} id @param {AbortSignal} signal @returns {Promise<Place>} */
export async function enter(tenantId, id, signal) {
  useTenant(tenantId);
  const data = await queryPermitted(PLACE);
  const tenant = found(data.tenant, "tenant");
  /** @param {Right[]} rights */
  function lacks(...rights) {
    const missing = rights.filter((right) => !tenant[`can${RIGHTS.indexOf(right)}`]);
    if (missing.length === 0) return undefined;
    return `You need ${missing.map((right) => `rolegate:${right}`).join(" and ")} in ${tenant.name}.`;
  }
  /** @type {Page<Role>} */
  const roles = data.viewer.roles;
  /** @type {Page<ScopedGrant>} */
  const scoped = data.viewer.scopedGrants;
  const visits = Boolean(scoped.pageInfo?.hasNextPage) || scoped.nodes.some(({ within }) => within);
  const visiting = visits && tenant.id !== data.viewer.tenant.id;
  // A grant within a tenant holds in all below it, as a cascading role does.
  const mayCascade = visiting || roles.pageInfo?.hasNextPage || roles.nodes.some(({ cascades }) => cascades);
  const cannotCascade = mayCascade ? undefined : "You need a role that also applies in the tenants below.";
  const holdsEverything = tenant.strictPermissions
    ? !lacks(...RIGHTS) && (await hasEntryForEverything())
    : tenant.everything;
  const operator = data.viewer.tenant.isRoot;
  const has = (/** @type {Page<unknown> | null} */ list) => operator || Boolean(list?.nodes.length);
  const offers = {
    repositories: has(tenant.repositories),
    resources: has(tenant.resources),
    tenantsBelow: has(tenant.children) || (visits && !visiting),
    OCS: operator || tenant.catalogs.includes("OCS"),
    TULIP: operator || tenant.catalogs.includes("TULIP"),
  };
  return {
    tenant,
    viewer: data.viewer,
    id,
    signal,
    lacks,
    holdsEverything,
    cannotCascade,
    visits,
    visiting,
    operator,
    offers,
  };
}

/** @param {Place} place @param {Right[]} rights */
export function demand(place, ...rights) {
  const reason = place.lacks(...rights);
  if (reason) throw new Fault("FORBIDDEN", reason);
}

/** @returns {Promise<Membership[]>} */
export function memberships() {
  const document = `query($after: String) { memberships(first: 1000, after: $after) { nodes { tenantId tenantName } ${PAGE} } }`;
  return everything(async (after) => (await query(document, { after }, "")).memberships);
}
