// Small pieces of content: numbers, times, badges and links to things.

import { hrefOf } from "../router.js";
import { h } from "./dom.js";
import { iconOf } from "./icons.js";

const FULL = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

/** @param {number | undefined} amount */
export const number = (amount) => (amount ?? 0).toLocaleString("en");

/** @param {number | undefined} amount @param {string} one @param {string} [many] */
export const count = (amount, one, many = `${one}s`) => `${number(amount)} ${amount === 1 ? one : many}`;

/** @param {string} instant */
export const time = (instant) => h("time", { datetime: instant, title: instant }, FULL.format(new Date(instant)));

/** @param {Child} text */
export const muted = (text) => h("span", "muted", text);

/** @param {Child} text */
export const code = (text) => h("code", {}, text);

/** @param {string} text @param {"" | "good" | "warn" | "bad" | "accent"} [tone] */
export const badge = (text, tone = "") => h("span", `badge ${tone}`, text);

/** @param {string | null} instant */
export function expiry(instant) {
  if (!instant) return muted("Never");
  return new Date(instant) < new Date() ? badge("Expired", "bad") : time(instant);
}

/** @param {Named} thing */
function avatar({ id, name }) {
  if (!id.startsWith("usr_")) return h("span", "avatar", iconOf(id));
  const words = name.match(/[\p{L}\p{N}]+/gu) ?? [];
  const initials = words.slice(0, 2).map((word) => [...word][0].toUpperCase());
  const hue = [...name].reduce((sum, letter) => sum + letter.charCodeAt(0), 0) % 5;
  return h("span", { class: `avatar round hue${hue}`, "aria-hidden": "true" }, initials);
}

/** @param {Named & {tenant?: Named}} thing */
export const link = (thing) => h("a", { href: hrefOf(thing.id, thing.tenant?.id) }, thing.name);

/** A name that leads to its page. @param {Named & {tenant?: Named}} thing @param {Child} [note] @param {Child} [badges] */
export function entity(thing, note, badges) {
  return h(
    "div",
    "entity",
    avatar(thing),
    h("div", {}, h("div", "line", link(thing), badges), note && h("div", "note", note)),
  );
}

export const ACTOR = "id name externalId type active tenant { id name } ... on User { email }";

/** A `subject` that was not asked for is undefined, and says nothing. @param {Actor} actor */
function standing({ active, subject, invitation }) {
  if (!active) return badge("Deactivated", "warn");
  return subject === null && (invitation ? badge("Invited", "accent") : badge("No sign-in"));
}

/** @param {Actor} actor */
export const actorEntity = (actor) => entity(actor, actor.email ?? actor.externalId, standing(actor));

/** Account Administrator cascades everywhere, which means nothing without tenants below. @param {Place} place @param {Role} role */
export const showsCascade = ({ offers }, role) => offers.tenantsBelow || (role.cascades && role.isCustom);

/** @param {Place} place @param {Role} role */
export const roleBadges = (place, role) => [
  !role.isCustom && badge("Built-in"),
  role.linked && badge("Application", "accent"),
  role.shared && badge("Shared", "accent"),
  role.protected && badge("Protected"),
  showsCascade(place, role) && role.cascades && badge("Applies below", "accent"),
  role.archived && badge("Archived", "warn"),
];

/** @param {Named[]} things @param {number} [total] @param {Child} [last] */
export const chips = (things, total = things.length, last = null) =>
  h(
    "div",
    "line",
    things.map((thing) => h("a", { class: "badge", href: hrefOf(thing.id) }, thing.name)),
    total > things.length && muted(`+${number(total - things.length)}`),
    last,
  );
