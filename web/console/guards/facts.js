// Reads what the rules compare: what the viewer holds, and what roles give. All of it is bounded.

import { query } from "../api/client.js";

const HOLDINGS = `{
  viewer {
    permissions(first: 1000) { nodes { name condition } pageInfo { hasNextPage } }
    effectiveSkills(first: 1000) { nodes { id } pageInfo { hasNextPage } }
    roles(first: 1000, effective: true) { nodes { id } pageInfo { hasNextPage } }
  }
}`;

// In a large role, the entries that matter most could lie beyond the first page.
const GIFT = `fragment F on Role {
  id name key cascades
  own: permissions(first: 20) { nodes { name } }
  all: permissions(first: 100, effective: true) { nodes { name } }
  gateway: permissions(first: 20, effective: true, search: "rolegate:") { nodes { name } }
  includes(first: 1) { nodes { id } }
  effectiveSkills(first: 20) { nodes { id name } }
}`;

const GRANTED = "grants(first: 20) { nodes { role { id } } }";
const HOLDER = `fragment F on Node {
  ... on Group { ${GRANTED} }
  ... on Actor { ${GRANTED} groups(first: 20) { nodes { ${GRANTED} } } }
}`;

const MOST_NODES = 100;

/** @param {string[]} ids @param {string} fragment @returns {Promise<Map<string, any>>} */
async function nodes(ids, fragment) {
  const asked = [...new Set(ids)].slice(0, MOST_NODES);
  if (asked.length === 0) return new Map();
  const fields = asked.map((id, index) => `n${index}: node(id: ${JSON.stringify(id)}) { ...F }`);
  const data = await query(`{ ${fields} } ${fragment}`);
  return new Map(asked.flatMap((id, index) => (data[`n${index}`] ? [[id, data[`n${index}`]]] : [])));
}

/** A part of a list proves nothing about what is missing from it. @template T @param {Page<T>} page */
const whole = (page) => (page.pageInfo?.hasNextPage ? undefined : page.nodes);

/** @returns {Promise<Holdings>} */
export async function readHoldings() {
  /** @type {{permissions: Page<Entry>, effectiveSkills: Page<Named>, roles: Page<Named>}} */
  const viewer = (await query(HOLDINGS)).viewer;
  return {
    permissions: whole(viewer.permissions)?.flatMap(({ name, condition }) => (condition ? [] : name)),
    skillIds: whole(viewer.effectiveSkills)?.map(({ id }) => id),
    roleIds: whole(viewer.roles)?.map(({ id }) => id),
  };
}

/** @param {string[]} ids @returns {Promise<Gift[]>} */
export async function readGifts(ids) {
  return [...(await nodes(ids, GIFT)).values()].map(({ own, all, gateway, includes, effectiveSkills, ...role }) => ({
    ...role,
    permissions: [...own.nodes, ...all.nodes, ...gateway.nodes].map(({ name }) => name),
    skills: effectiveSkills.nodes,
    blank: own.nodes.length + includes.nodes.length === 0,
  }));
}

/** The roles granted to actors and groups, an actor's groups included. @param {string[]} ids @returns {Promise<Map<string, string[]>>} */
export async function readGranted(ids) {
  /** @param {{grants: Page<Grant>, groups?: Page<any>}} holder @returns {string[]} */
  const roleIds = ({ grants, groups }) => [
    ...grants.nodes.map(({ role }) => role.id),
    ...(groups?.nodes ?? []).flatMap(roleIds),
  ];
  return new Map([...(await nodes(ids, HOLDER))].map(([id, holder]) => [id, roleIds(holder)]));
}
