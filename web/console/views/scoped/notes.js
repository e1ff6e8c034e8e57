// Points to the roles on resources, from the places that list or revoke only the others.

import { send } from "../../api/client.js";
import { hrefOf } from "../../router.js";
import { h } from "../../ui/dom.js";
import { count } from "../../ui/text.js";

export const SCOPED_COUNT = "scopedGrants(first: 1) { totalCount }";

/** @param {Named} owner */
const isRole = ({ id }) => id.startsWith("rol_");

/** @param {Named} owner */
const fieldOf = (owner) => (isRole(owner) ? "role" : owner.id.startsWith("grp_") ? "group" : "actor");

/** Such as "2 roles on resources", which leads to them. @param {Place} place @param {Named} owner @param {number} amount */
function scopedLink({ offers }, owner, amount, style = "") {
  const below = offers.tenantsBelow && fieldOf(owner) !== "group";
  const places = amount === 1 ? `a resource${below ? " or tenant" : ""}` : `resources${below ? " or tenants" : ""}`;
  const words = `${count(amount, isRole(owner) ? "grant" : "role")} on ${places}`;
  return h("a", { class: style, href: `${hrefOf(owner.id)}?tab=scoped-grants` }, words);
}

/** For a row of a list that has asked for `SCOPED_COUNT`. @param {Place} place @param {Named & Scoped} owner */
export function scopedChip(place, owner) {
  const amount = owner.scopedGrants?.totalCount;
  return Boolean(amount) && scopedLink(place, owner, Number(amount), "badge accent");
}

/** @param {Named[]} owners */
const onceEach = (owners) => [...new Map(owners.map((each) => [each.id, each])).values()];

const MOST_GROUPS = 100;

/**
 * Those of `owners` and of their groups that have roles on resources, each once. `whole` says
 * that there can be no others.
 * @param {Place} place @param {Named[]} owners
 */
async function scopedHolders(place, owners) {
  const distinct = onceEach(owners);
  // Nested page sizes multiply towards the server's limit.
  const size = Math.min(MOST_GROUPS, Math.ceil(1000 / distinct.length));
  const groups = `groups(first: ${size}) { nodes { id name ${SCOPED_COUNT} } pageInfo { hasNextPage } }`;
  const fields = distinct.map((owner, n) => {
    const field = fieldOf(owner);
    return `n${n}: ${field}(id: ${JSON.stringify(owner.id)}) { id name ${SCOPED_COUNT} ${field === "actor" ? groups : ""} }`;
  });
  const { data, errors } = await send(`{ ${fields} }`, {}, place.tenant.id);
  /** @type {(Named & Scoped & {groups?: Page<Group>})[]} */
  const read = Object.values(data ?? {}).filter(Boolean);
  const all = new Map(read.flatMap((each) => [each, ...(each.groups?.nodes ?? [])]).map((each) => [each.id, each]));
  const holders = [...all.values()].map((holder) => ({
    holder,
    amount: holder.scopedGrants?.totalCount ?? 0,
    who: distinct.some(({ id }) => id === holder.id) ? holder.name : `Their group ${holder.name}`,
  }));
  return {
    holders: holders.filter(({ amount }) => amount > 0),
    whole: !errors?.length && !read.some((each) => each.groups?.pageInfo?.hasNextPage),
  };
}

/**
 * Whether to offer the tab of an owner's roles on resources, and a note for the tabs that leave them out.
 * @param {Place} place @param {Named} owner
 */
export async function scopedSummary(place, owner) {
  const { holders } = await scopedHolders(place, [owner]);
  const lines = holders.map(({ holder, amount, who }) =>
    h("p", {}, `${who} also has `, scopedLink(place, holder, amount), ", not shown here."),
  );
  return {
    // A grant that exists is never hidden, even where the viewer sees no place for one.
    offered:
      place.offers.resources || place.offers.tenantsBelow || holders.some(({ holder }) => holder.id === owner.id),
    /** @param {Promise<Child>} panel */
    above: async (panel) => [lines.length > 0 && h("div", "sharing", lines), await panel],
  };
}

const MOST_ROLES_NAMED = 5;

/**
 * A line for each grantee with roles that apply to every resource.
 * @param {Place} place @param {Named[]} grantees
 */
async function keptEverywhere(place, grantees) {
  const distinct = onceEach(grantees);
  // One more for Account Member, and one to tell whether there are others.
  const size = MOST_ROLES_NAMED + 2;
  /** @type {Values} */
  const lists = {
    actor: `roles(first: ${size}, effective: true) { nodes { name key } }`,
    group: `grants(first: ${size}) { nodes { role { name key } } }`,
  };
  const fields = distinct.map((grantee, n) => {
    const field = fieldOf(grantee);
    return `n${n}: ${field}(id: ${JSON.stringify(grantee.id)}) { list: ${lists[field]} }`;
  });
  const reply = await send(`{ ${fields} }`, {}, place.tenant.id).catch(() => null);
  const everywhere = `in all of ${place.tenant.name}`;
  if (!reply?.data || reply.errors?.length) return [h("p", {}, `Any roles that they have ${everywhere} stay.`)];
  return distinct.flatMap(({ name }, n) => {
    /** @type {(Role & {role?: Role})[]} */
    const nodes = reply.data[`n${n}`]?.list?.nodes ?? [];
    const roles = nodes.map((node) => node.role ?? node).filter(({ key }) => key !== "account-member");
    const names = roles.map((role, at) => (at < MOST_ROLES_NAMED ? role.name : "more")).slice(0, MOST_ROLES_NAMED + 1);
    return names.length > 0 ? h("p", {}, `${name} keeps ${names.join(", ")} ${everywhere}, and so here too.`) : [];
  });
}

/**
 * A warning of the roles on resources that outlast a change. Not being able to read them
 * never stops it, and is not taken to mean that there are none.
 * @param {Place} place @param {Named[]} grantees
 * @param {{revoking?: Assignment[], revoked?: Assignment[], leaving?: Named}} [change] What is about to end, and
 * so does not count, or has just ended.
 */
export async function keptOnResources(place, grantees, { revoking = [], revoked = [], leaving } = {}) {
  const { holders, whole } = await scopedHolders(place, grantees).catch(() => ({ holders: [], whole: false }));
  const lines = holders.flatMap(({ holder, amount, who }) => {
    const ending = revoking.filter(({ grantee, resource, within }) => grantee.id === holder.id && (resource || within));
    const kept = holder.id === leaving?.id ? 0 : amount - ending.length;
    return kept > 0 ? h("p", {}, `${who} keeps `, scopedLink(place, holder, kept), ".") : [];
  });
  if (!whole) lines.push(h("p", {}, "Any other roles that they have on resources stay."));
  const unshared = [...revoking, ...revoked].filter(({ resource }) => resource).map(({ grantee }) => grantee);
  if (unshared.length > 0) lines.unshift(...(await keptEverywhere(place, unshared)));
  return lines.length > 0 && h("div", "banner kept", lines);
}
