// One resource: where it lies, what is below it, and its attributes.

import { ancestorsOf, named, readResource } from "../../api/resources.js";
import { hrefOf } from "../../router.js";
import { addButton, button } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { facts, heading, tabs, toolbar } from "../../ui/page.js";
import { empty } from "../../ui/states.js";
import { code, muted } from "../../ui/text.js";
import { history } from "../audit/feed.js";
import { cannotPut, createResource, deleteResource, editResource } from "./edits.js";
import { sharing } from "./sharing.js";
import { childrenOf, tree } from "./tree.js";

/** @param {Resource} resource @param {{ancestors: Resource[], cut: boolean}} above */
function trail(resource, { ancestors, cut }) {
  if (ancestors.length === 0 && !cut) return null;
  const steps = [
    cut && h("li", {}, muted("Out of your sight")),
    ancestors.map(named).map(({ id, name }) => h("li", {}, h("a", { href: hrefOf(id) }, name))),
    h("li", { "aria-current": "page" }, named(resource).name),
  ];
  return h("nav", { class: "trail", "aria-label": "Ancestors" }, h("ol", {}, steps));
}

/** @param {Place} place @param {Resource} resource */
async function children(place, resource) {
  const add = addButton("New resource below", () => createResource(resource), cannotPut(place));
  return [
    toolbar(h("p", "muted", "A grant on this resource applies to these too."), add),
    await tree(childrenOf(resource.id), empty("resource", "Nothing is below it")),
  ];
}

/** @param {Place} place @param {Resource} resource */
async function attributes(place, { attributes }) {
  if (!attributes) return empty("lock", "You cannot see this", place.lacks("resources:read"));
  const about = "Conditions see them as resource.attributes.";
  if (Object.keys(attributes).length === 0) return empty("code", "No attributes", about);
  return [toolbar(h("p", "muted", about)), h("pre", "card json", code(JSON.stringify(attributes, null, 2)))];
}

/** @param {Place} place */
export async function resourcePage(place) {
  const resource = await readResource(place, place.id);
  const actions = [
    button("Edit", () => editResource(place, resource), { denied: cannotPut(place) }),
    button("Delete", () => deleteResource(resource), { denied: place.lacks("resources:write") }),
  ];
  const [above, panels] = await Promise.all([
    ancestorsOf(resource.id),
    tabs({
      Sharing: () => sharing(place, resource),
      Children: () => children(place, resource),
      Attributes: () => attributes(place, resource),
      History: () => history(place, resource.id),
    }),
  ]);
  return [
    heading(named(resource).name, { within: "Resources", actions }),
    trail(resource, above),
    facts(resource, { Type: code(resource.type) }),
    panels,
  ];
}
