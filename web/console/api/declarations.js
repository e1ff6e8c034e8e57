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
