// The parts that pages share: the heading, the facts under it, and tabs.

import { href, parameter, route } from "../router.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { code, time } from "./text.js";

/** @param {string} title @param {{about?: Child, actions?: Child, badges?: Child, within?: string}} parts */
export function heading(title, { about, actions, badges, within }) {
  return h(
    "header",
    "heading",
    h(
      "div",
      {},
      within && h("a", { class: "crumb", href: href(route().section) }, within, icon("next")),
      h("div", "line", h("h1", { tabindex: -1 }, title), badges),
      about && h("p", {}, about),
    ),
    actions && h("div", "actions", actions),
  );
}

/** @param {Pick<Stored, "id" | "externalId"> & {lastModified?: Stamp}} thing @param {Record<string, Child>} [more] */
export function facts(thing, more = {}) {
  const all = {
    ...more,
    "External id": thing.externalId && code(thing.externalId),
    Id: code(thing.id),
    "Last changed": thing.lastModified && time(thing.lastModified.at),
  };
  const known = Object.entries(all).filter(([, value]) => value);
  return h(
    "dl",
    "facts",
    known.map(([name, value]) => h("div", {}, h("dt", {}, name), h("dd", {}, value))),
  );
}

/**
 * Tabs are links, so each has its own URL.
 * @param {Record<string, () => Promise<Child>>} panels
 * @param {Record<string, boolean>} [offered] A tab that is false here shows only when its URL is opened.
 * @param {Values} [titles] For a tab that reads otherwise than its URL.
 */
export async function tabs(panels, offered = {}, titles = {}) {
  const names = Object.keys(panels);
  const slug = (/** @type {string} */ name) => name.toLowerCase().replaceAll(" ", "-");
  const open = names.find((name) => slug(name) === parameter("tab")) ?? names[0];
  const links = names
    .filter((name) => name === open || offered[name] !== false)
    .map((name) =>
      h("a", { href: `?tab=${slug(name)}`, "aria-current": name === open && "page" }, titles[name] ?? name),
    );
  return [h("nav", { class: "tabs", "aria-label": "Parts of this page" }, links), await panels[open]()];
}

/** @param {Child} start @param {Child} [end] */
export const toolbar = (start, end) => h("div", "toolbar", start, end && h("div", "actions", end));
