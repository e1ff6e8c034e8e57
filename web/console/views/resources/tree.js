// Resources as nested lists. A branch loads its children when it is first opened.

import { found, PAGE, query } from "../../api/client.js";
import { keyOf, named, refOf, RESOURCE } from "../../api/resources.js";
import { button } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { pager } from "../../ui/list.js";
import { region } from "../../ui/states.js";
import { entity, muted } from "../../ui/text.js";

export const BRANCH = `${RESOURCE} children(first: 1) { nodes { id } }`;

const CHILDREN = `query($id: ID!, $after: String) {
  node(id: $id) { ... on Resource { children(first: 50, after: $after) { nodes { ${BRANCH} } totalCount ${PAGE} } } }
}`;

/** @typedef {(after: string | null) => Promise<Page<Resource>>} Loader */

/** @param {string} id @returns {Loader} */
export const childrenOf = (id) => async (after) =>
  found((await query(CHILDREN, { id, after })).node, "resource").children;

/** @param {Resource} resource */
function branch(resource) {
  const { parent, children } = resource;
  const title = entity(named(resource), [keyOf(refOf(resource)), parent && ` in ${named(parent).name}`]);
  if (!children?.nodes.length) return h("li", {}, h("div", "branch leaf", title));

  const below = region(async () => (await level(childrenOf(resource.id))) ?? muted("Nothing is below it any more."));
  below.element.hidden = true;
  function fold() {
    below.element.hidden = !below.element.hidden;
    toggle.ariaExpanded = String(!below.element.hidden);
  }
  const toggle = button("", fold, { kind: "quiet", icon: "next", label: `Children of ${named(resource).name}` });
  toggle.ariaExpanded = "false";
  toggle.addEventListener("click", below.reload, { once: true });
  return h("li", {}, h("div", "branch", toggle, title), below.element);
}

/** @param {Loader} load @returns {Promise<Child>} */
async function level(load) {
  const page = await load(null);
  if (page.nodes.length === 0) return null;
  const items = h("ul", {}, page.nodes.map(branch));
  return [items, pager(page, load, (more) => items.append(...more.map(branch)))];
}

/** @param {Loader} load @param {Child} none */
export async function tree(load, none) {
  const top = await level(load);
  return top ? h("div", "card tree", top) : none;
}
