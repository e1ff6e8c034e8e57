// One audit event: a sentence, which opens to the difference that the change made.

import { keyOf } from "../../api/resources.js";
import { h } from "../../ui/dom.js";
import { icon, iconOf } from "../../ui/icons.js";
import { code, muted, number, time } from "../../ui/text.js";
import { isId, nameOf } from "./names.js";

const MOST_LINES = 100;

/** @type {Values} */
const LABELS = {
  actorIds: "held by",
  actorId: "account",
  cascades: "applies below",
  subject: "sign-in id",
  credentialIds: "keys",
  externalId: "external id",
  groupIds: "groups",
  includeIds: "includes",
  lostByIds: "lost by",
  memberIds: "members",
  repositoryIds: "repositories",
  roleIds: "roles",
  skillIds: "skills",
};

/** @param {string} name */
const label = (name) =>
  LABELS[name] ?? name.replace(/Id$/, "").replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

/** @type {Values} */
const NOUNS = { user: "person", service_actor: "service account", credential: "key" };

/** @param {string} action */
const wordsOf = (action) => action.split(".").map((word) => NOUNS[word] ?? word.replaceAll("_", " "));

/** @param {string} action */
export const actionName = (action) =>
  wordsOf(action)
    .join(" ")
    .replace("scoped grant", "grant on a resource")
    .replace(/^./, (letter) => letter.toUpperCase());

/** @param {unknown} value @returns {unknown[]} */
function items(value) {
  if (Array.isArray(value)) return value;
  return value === null || value === undefined || JSON.stringify(value) === "{}" ? [] : [value];
}

/** @param {unknown} value @param {unknown} other */
function onlyIn(value, other) {
  const shared = new Set(items(other).map((item) => JSON.stringify(item)));
  return items(value).filter((item) => !shared.has(JSON.stringify(item)));
}

/** @param {AuditEvent} event */
function differences({ before, after }) {
  const names = Object.keys({ ...before, ...after }).filter(
    (name) => name !== "version" && !name.endsWith("Unchanged"),
  );
  return names
    .map((name) => ({
      name,
      removed: onlyIn(before?.[name], after?.[name]),
      added: onlyIn(after?.[name], before?.[name]),
    }))
    .filter(({ removed, added }) => removed.length + added.length > 0);
}

/** @param {string} name @param {any} value @returns {Child} */
function shown(name, value) {
  // Only fields of ids are looked up, so that a name cannot pose as something else.
  if (/Ids?$/.test(name) && name !== "externalId" && isId(value)) return nameOf(value);
  if (name === "grants" && value.roleId)
    return [nameOf(value.roleId), value.expiresAt && [" until ", time(value.expiresAt)]];
  if (name === "permissions" && value.name && !value.description && !value.group)
    return code(value.condition ? `${value.name} if ${value.condition}` : value.name);
  if ((name === "resource" || name === "parent") && value.type) return code(keyOf(value));
  if (name === "expiresAt") return time(value);
  if (name === "skills" && value.name) return value.name;
  return typeof value === "string" ? value : code(JSON.stringify(value));
}

/** @param {"del" | "ins"} tag @param {string} name @param {unknown[]} values */
const lines = (tag, name, values) => [
  values.slice(0, MOST_LINES).map((value) => h(tag, {}, shown(name, value))),
  values.length > MOST_LINES && muted(`and ${number(values.length - MOST_LINES)} more`),
];

/** @param {AuditEvent} event */
function details(event) {
  const rows = differences(event).map(({ name, removed, added }) => [
    h("dt", {}, label(name)),
    h("dd", {}, lines("del", name, removed), lines("ins", name, added)),
  ]);
  const origin = [
    code(event.action),
    " of ",
    code(event.targetId),
    event.requestId && [" · Request ", code(event.requestId)],
  ];
  return h("div", "difference", h("dl", {}, rows), h("p", "note", origin));
}

/** The event has the names, as a visited tenant may not look them up. @param {string} verb @param {State} state @param {Child} grantee */
function scopedDeed(verb, { roleName, resource, withinTenantId }, grantee) {
  const role = h("b", {}, String(roleName));
  const where = resource
    ? [" on ", h("b", {}, keyOf(/** @type {ResourceRef} */ (resource)))]
    : [" within ", h("b", {}, nameOf(String(withinTenantId)))];
  return verb === "revoked" ? ["revoked ", role, where, " from ", grantee] : ["granted ", role, where, " to ", grantee];
}

/** @param {string} verb @param {AuditEvent} event */
function resourceDeed(verb, event) {
  const { name, externalId, hadChildren } = event.after ?? event.before ?? {};
  const changed = differences(event).map((each) => each.name);
  const moved = verb === "updated" && changed.join() === "parent";
  const target = h("b", {}, String(name ?? externalId ?? "") || nameOf(event.targetId));
  return [`${moved ? "moved" : verb} the resource `, target, hadChildren === true && " and all below it"];
}

/** @param {AuditEvent} event @returns {Child} */
function deed(event) {
  const { action, before, after, targetId } = event;
  const state = after ?? before ?? {};
  const [noun, verb] = wordsOf(action);
  if (noun === "key") return [`${verb} a key of `, h("b", {}, nameOf(String(state.actorId)))];
  if (noun === "invitation") return [`${verb} the invitation of `, h("b", {}, nameOf(String(state.userId)))];
  if (noun === "signing key") return `${verb} the key that signs tokens`;
  if (noun === "resource") return resourceDeed(verb, event);
  const target = h("b", {}, typeof state.name === "string" ? state.name : nameOf(targetId));
  if (noun === "scoped grant") return scopedDeed(verb, state, target);
  if (noun === "permissions") return ["declared the permissions of ", target];
  if (noun === "roles") return ["linked the shared roles into ", target];
  if (noun === "grants") return ["replaced the roles of ", target];
  if (noun === "grant") {
    const [from, to] = verb === "revoked" ? [before, after] : [after, before];
    const [grant] = /** @type {{roleId: string}[]} */ (onlyIn(from?.grants, to?.grants));
    const role = grant ? h("b", {}, nameOf(grant.roleId)) : "a role";
    return verb === "revoked" ? ["revoked ", role, " from ", target] : ["granted ", role, " to ", target];
  }
  return [`${verb} the ${noun} `, target];
}

/** @param {Place} place @param {AuditEvent} event */
export function eventRow(place, event) {
  const { actorType, actorId, at } = event.created;
  const summary = h(
    "summary",
    {},
    h("span", "avatar", iconOf(event.targetId)),
    h(
      "span",
      "sentence",
      h("b", {}, actorType === "INSTANCE_INIT" ? "The system" : nameOf(actorId)),
      " ",
      deed(event),
      event.tenantId !== place.tenant.id && [" in ", nameOf(event.tenantId)],
    ),
    time(at),
    icon("next"),
  );
  const row = h("details", "event", summary);
  row.addEventListener("toggle", () => row.append(details(event)), { once: true });
  return row;
}
