// The permissions that a tenant declares: reading them, and changing some while keeping the rest.

import { everything, mutate, PAGE, query } from "./client.js";

const DECLARED = `query($tenantId: ID, $first: Int, $after: String, $search: String) {
  tenant(id: $tenantId) {
    declaredPermissions(first: $first, after: $after, search: $search) {
      nodes { name description group inherited } totalCount ${PAGE}
    }
  }
}`;

/**
 * @param {Place} place @param {{first: number, after?: string | null, search?: string | null}} page
 * @returns {Promise<Page<Declared>>}
 */
export const declared = async (place, page) =>
  (await query(DECLARED, { tenantId: place.tenant.id, ...page })).tenant.declaredPermissions;

/** rolegate's own permissions, which no tenant declares. @type {Record<Right, string>} */
const RIGHTS = {
  "actors:read": "See people, groups and service accounts",
  "actors:write": "Add, change and remove people, groups and service accounts",
  "roles:read": "See roles",
  "roles:write": "Add, change and remove roles",
  "grants:write": "Grant and revoke roles, and change a group's members",
  "audit:read": "See the activity",
  check: "Ask what others may do",
  "credentials:write": "Make and revoke keys",
  "resources:read": "See resources",
  "resources:write": "Add, change and remove resources",
  "tenants:write": "Add, change and remove tenants",
  "repositories:write": "Change repositories and skills",
};

/** @type {Declaration[]} */
export const ADMINISTRATION = Object.entries(RIGHTS).map(([right, description]) => ({
  name: `rolegate:${right}`,
  description,
  group: "Administration",
}));

/** By name, for the first thousand. A list does without them, so a failure gives fewer. @param {Place} place */
export async function descriptions(place) {
  const page = place.lacks("roles:read") ? null : await declared(place, { first: 1000 }).catch(() => null);
  return new Map([...ADMINISTRATION, ...(page?.nodes ?? [])].map(({ name, description }) => [name, description]));
}

/** Whether there is a list to offer. A name can always be typed, so a failure is a no. @param {Place} place */
export async function hasDeclared(place) {
  if (place.lacks("roles:read")) return false;
  const page = await declared(place, { first: 1 }).catch(() => null);
  return Boolean(page?.nodes.length);
}

/**
 * The API replaces the tenant's whole list, so all of it is read again at each attempt.
 * @param {Place} place @param {(own: Declaration[]) => Declaration[]} change @param {boolean} [strict]
 */
export async function redeclare(place, change, strict) {
  const all = await everything((after) => declared(place, { first: 1000, after }));
  const own = all.flatMap(({ inherited, ...declaration }) => (inherited ? [] : declaration));
  await mutate("declarePermissions", {
    tenantId: ["ID", place.tenant.id],
    permissions: ["[DeclaredPermissionInput!]!", change(own)],
    strict: ["Boolean", strict],
  });
}
