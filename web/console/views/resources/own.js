// The resources that the viewer may share, for one who may not list the tenant's.

import { everything, PAGE, query, send } from "../../api/client.js";
import { RESOURCE, shareable } from "../../api/resources.js";
import { BRANCH } from "./tree.js";

const PLACES = `nodes { resource { ${RESOURCE} } }`;
const DIRECT = `query($after: String) { viewer { scopedGrants(first: 1000, after: $after) { ${PLACES} ${PAGE} } } }`;
const THROUGH_GROUPS = `{ viewer { groups(first: 20) { nodes { scopedGrants(first: 100) { ${PLACES} } } } } }`;

const OF_TYPE = `query($type: String!, $after: String) {
  tenant {
    resourcesWith(first: 50, after: $after, type: $type, permission: "rolegate:grants:write") { nodes { ${BRANCH} } ${PAGE} }
  }
}`;

const PAGE_SIZE = 50;

/** @returns {Promise<Resource[]>} */
async function granted() {
  const [direct, { data }] = await Promise.all([
    everything(async (after) => (await query(DIRECT, { after })).viewer.scopedGrants),
    // Not everyone may read the grants of their groups. A search by type finds those resources too.
    send(THROUGH_GROUPS),
  ]);
  /** @type {{scopedGrants: Page<ScopedGrant> | null}[]} */
  const groups = data?.viewer.groups.nodes ?? [];
  const grants = [...direct, ...groups.flatMap(({ scopedGrants }) => scopedGrants?.nodes ?? [])];
  return [...new Map(grants.flatMap(({ resource }) => (resource ? [[resource.id, resource]] : []))).values()];
}

/** @param {Resource[]} resources @returns {Promise<Resource[]>} */
async function asBranches(resources) {
  if (resources.length === 0) return [];
  const fields = resources.map(({ id }, index) => `n${index}: node(id: ${JSON.stringify(id)}) { ...B }`);
  return Object.values(await query(`{ ${fields} } fragment B on Resource { ${BRANCH} }`)).filter(Boolean);
}

/** @param {Place} place */
export async function shareableByGrant(place) {
  // An actor's grants on resources are all in its own tenant.
  const candidates = place.tenant.id === place.viewer.tenant.id ? await granted() : [];
  const ids = await shareable(place, candidates);
  return candidates.filter(({ id }) => ids.has(id));
}

/** @param {Place} place @param {string} type @returns {Promise<import("./tree.js").Loader>} */
export async function ownResources(place, type) {
  if (type) return async (after) => (await query(OF_TYPE, { type, after })).tenant.resourcesWith;
  const all = await shareableByGrant(place);
  return async (after) => {
    const end = Number(after) + PAGE_SIZE;
    const pageInfo = { hasNextPage: end < all.length, endCursor: String(end) };
    return { nodes: await asBranches(all.slice(Number(after), end)), totalCount: all.length, pageInfo };
  };
}
