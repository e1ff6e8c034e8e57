// Grants of any scope: the mutations that make and end them, and what is stored of them by now.

import { everything, found, PAGE, query } from "./client.js";
import { named, refOf } from "./resources.js";

/** @param {Pick<Assignment, "resource" | "within">} grant @returns {Scope | undefined} */
export function scopeOf({ resource, within }) {
  if (resource) return { resource: refOf(resource) };
  return within ? { withinTenantId: within.id } : undefined;
}

/** The server refuses a null for a scope. @param {Named} grantee @param {Named} role @param {Scope} [scope] @returns {Arguments} */
export const grantArguments = (grantee, role, scope) => ({
  granteeId: ["ID!", grantee.id],
  roleId: ["ID!", role.id],
  ...(scope && "resource" in scope && { resource: ["ResourceRef!", scope.resource] }),
  ...(scope && "withinTenantId" in scope && { withinTenantId: ["ID!", scope.withinTenantId] }),
});

/** @param {"grantRole" | "revokeRole"} name @param {Assignment} grant @param {Arguments} [more] @returns {Mutation} */
export const grantMutation = (name, grant, more) => ({
  name,
  parameters: { ...grantArguments(grant.grantee, grant.role, scopeOf(grant)), ...more },
  about: `${grant.grantee.name}, ${roleAndPlace(grant)}`,
});

/** @param {Assignment} grant */
export function roleAndPlace({ role, resource, within }) {
  if (resource) return `${role.name} on ${named(resource).name}`;
  return within ? `${role.name} within ${within.name}` : role.name;
}

/** @param {Assignment} grant */
export const grantKey = ({ grantee, role, resource, within }) => [grantee.id, role.id, (resource ?? within)?.id].join();

const TERMS = "role { id } grantee { ... on Actor { id } ... on Group { id } } expiresAt";

/**
 * The list that would have this grant. One on a resource is read there, as a sharer may read
 * nothing else, and by the global id, which a resource that is deleted and put again does not keep.
 * @param {Assignment} grant @param {string} page
 */
function listOf({ grantee, resource, within }, page) {
  const type = resource ? "Resource" : grantee.id.startsWith("grp_") ? "Group" : "Actor";
  const [field, scope] = resource || within ? ["scopedGrants", "resource { id } within { id }"] : ["grants", ""];
  const list = `list: ${field}(${page}) { nodes { ${TERMS} ${scope} } ${PAGE} }`;
  return `node(id: ${JSON.stringify((resource ?? grantee).id)}) { ... on ${type} { ${list} } }`;
}

/** Those of `grants` that exist now, each with its stored expiry. @param {Assignment[]} grants @param {string} tenant */
export async function stored(grants, tenant) {
  const lists = [...new Map(grants.map((grant) => [listOf(grant, "first: 100"), grant]))];
  const data = await query(`{ ${lists.map(([field], index) => `n${index}: ${field}`)} }`, {}, tenant);
  /** @type {Map<string, string | null | undefined>} */
  const expiries = new Map();
  for (const [index, [, grant]] of lists.entries()) {
    const owner = grant.resource ? `resource, ${named(grant.resource).name},` : `holder, ${grant.grantee.name},`;
    const rest = `query($after: String) { ${listOf(grant, "first: 1000, after: $after")} }`;
    /** @type {Assignment[]} */
    const all = await everything(
      async (after) => found(after ? (await query(rest, { after }, tenant)).node : data[`n${index}`], owner).list,
    );
    for (const each of all) expiries.set(grantKey(each), each.expiresAt);
  }
  return grants
    .filter((grant) => expiries.has(grantKey(grant)))
    .map((grant) => ({ ...grant, expiresAt: expiries.get(grantKey(grant)) }));
}
