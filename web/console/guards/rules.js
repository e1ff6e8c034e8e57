// The part of the server's escalation guards that can be told from what the API shows.
//
// These rules may miss a refusal, which the server then gives, but must never invent one. So
// they take the most that the viewer may hold, and the least that a role surely gives.

import { RIGHTS } from "../api/place.js";

/** @param {string} entry @param {string} name */
const covers = (entry, name) => entry === name || (entry.endsWith("*") && name.startsWith(entry.slice(0, -1)));

/** @param {Holdings} held @param {string} name */
export const holds = ({ permissions }, name) => !permissions || permissions.some((entry) => covers(entry, name));

/** @param {Place} place @param {Holdings} held @param {Gift} role */
function unheld(place, held, role) {
  const permission = role.permissions.find((name) => !holds(held, name));
  if (permission) return `${role.name} gives ${permission}, which you do not hold.`;
  const { skillIds } = held;
  const skill = skillIds && place.lacks("repositories:write") && role.skills.find(({ id }) => !skillIds.includes(id));
  return skill ? `${role.name} gives the skill ${skill.name}, which you do not hold.` : undefined;
}

/** @param {Holdings} held @param {Gift} role */
function unknowable(held, role) {
  if (!role.blank || holds(held, "*") || !held.roleIds || held.roleIds.includes(role.id)) return undefined;
  return `${role.name} has no permissions to compare, so you must hold it or * yourself.`;
}

/** @param {Place} place @param {Gift} role */
function outranking(place, role) {
  const has = (/** @type {Right} */ right) => role.permissions.some((entry) => covers(entry, `rolegate:${right}`));
  const right = RIGHTS.find((each) => has(each) && place.lacks(each));
  if (right) return `${role.name} gives rolegate:${right}, which you do not hold.`;
  return RIGHTS.some(has) ? cascading(place, role) : undefined;
}

/** @param {Place} place @param {Gift} role */
const cascading = (place, role) =>
  role.cascades && place.cannotCascade
    ? `${role.name} applies in the tenants below, and none of your roles does.`
    : undefined;

/** @param {Place} place @param {Holdings} held @param {Gift} role @returns {Obstacles} */
export function ofRole(place, held, role) {
  const missing = unheld(place, held, role);
  // Only the flag of a granted role counts, so that of an included one does not.
  const include = missing ?? unknowable(held, role);
  return {
    give: include ?? cascading(place, role),
    include,
    restore: missing ?? cascading(place, role),
    take: outranking(place, role),
  };
}

/** Of an actor or a group that has these roles. @param {Place} place @param {Holdings} held @param {Gift[]} roles @returns {Obstacles} */
export function ofHolder(place, held, roles) {
  const each = roles.filter(({ key }) => key !== "account-member").map((role) => ofRole(place, held, role));
  const first = (/** @type {"give" | "take"} */ kind) => {
    const reason = each.find((obstacles) => obstacles[kind])?.[kind];
    return reason && `The role ${reason}`;
  };
  return { give: first("give"), take: first("take") };
}
