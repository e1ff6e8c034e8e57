// Reads resources as far as the viewer may. Someone who only shares sees a part of each tree.

import { Fault, found, query, send } from "./client.js";

export const RESOURCE = "id type externalId label: name";

/** Ancestors in one request, which keeps it within the server's limit on depth. */
const STRIDE = 5;
const BATCH = 50;

/** @param {Resource} resource @returns {ResourceRef} */
export const refOf = ({ type, externalId }) => ({ type, id: externalId });

/** @param {ResourceRef} ref */
export const keyOf = ({ type, id }) => `${type}/${id}`;

/** A resource need not have a name. @param {Resource} resource @returns {Named} */
export const named = ({ id, label, externalId }) => ({ id, name: label ?? externalId });

/** Every save sends the attributes back, so `1.0` must not become `1`, nor a long number be rounded. @type {Reviver} */
const exactNumbers = (_, value, context) =>
  typeof value === "number" && JSON.rawJSON && context?.source ? JSON.rawJSON(context.source) : value;

/** @param {Place} place @param {string} id @returns {Promise<Resource>} */
export async function readResource(place, id) {
  const document = `query($id: ID!, $readable: Boolean!) {
    node(id: $id) { ... on Resource { ${RESOURCE} tenant { id } ... @include(if: $readable) { attributes parent { ${RESOURCE} } } } }
  }`;
  const { node } = await query(document, { id, readable: !place.lacks("resources:read") }, undefined, exactNumbers);
  return found(node?.tenant?.id === place.tenant.id ? node : null, "resource");
}

/** From the top down. `cut` says that there are more above, which the viewer may not see. @param {string} id */
export async function ancestorsOf(id) {
  const parents = `parent { ${RESOURCE} `.repeat(STRIDE) + "}".repeat(STRIDE);
  const document = `query($id: ID!) { node(id: $id) { ... on Resource { ${parents} } } }`;
  /** @type {Resource[]} */
  const ancestors = [];
  for (;;) {
    const before = ancestors.length;
    const { data, errors = [] } = await send(document, { id: ancestors[0]?.id ?? id });
    const fault = errors.find(({ extensions }) => extensions?.code !== "FORBIDDEN");
    if (fault) throw new Fault(fault.extensions?.code ?? "INTERNAL", fault.message);
    for (let above = data.node?.parent; above; above = above.parent) ancestors.unshift(above);
    if (ancestors.length - before < STRIDE) return { ancestors, cut: errors.length > 0 };
  }
}

/** The ids of those on which the viewer may grant and revoke. @param {Place} place @param {Resource[]} resources */
export async function shareable(place, resources) {
  if (!place.lacks("grants:write")) return new Set(resources.map(({ id }) => id));
  /** @type {Set<string>} */
  const ids = new Set();
  for (let start = 0; start < resources.length; start += BATCH) {
    const batch = resources.slice(start, start + BATCH);
    const declared = batch.map((_, index) => `$c${index}: CheckInput!`);
    const checks = batch.map((_, index) => `c${index}: check(input: $c${index}) { allowed }`);
    const inputs = batch.map((each, index) => [
      `c${index}`,
      { permission: "rolegate:grants:write", resource: refOf(each) },
    ]);
    const data = await query(`query(${declared}) { ${checks} }`, Object.fromEntries(inputs));
    batch.forEach(({ id }, index) => data[`c${index}`].allowed && ids.add(id));
  }
  return ids;
}

/** @param {Resource} resource */
export const cannotShare = (resource) => `You need rolegate:grants:write on ${named(resource).name}.`;
