// The trees of a tenant's resources, or the matches of a search at any depth.

import { PAGE, query } from "../../api/client.js";
import { RESOURCE } from "../../api/resources.js";
import { parameter } from "../../router.js";
import { addButton, searchBox, textFilter } from "../../ui/controls.js";
import { heading, toolbar } from "../../ui/page.js";
import { empty, region } from "../../ui/states.js";
import { cannotPut, createResource } from "./edits.js";
import { ownResources } from "./own.js";
import { BRANCH, tree } from "./tree.js";

/** @param {string} filters @param {string} [declared] */
const listing = (filters, declared = "") => `query($after: String, ${declared}) {
  tenant {
    resources(first: 50, after: $after, ${filters}) { nodes { ${BRANCH} parent { ${RESOURCE} } } totalCount ${PAGE} }
  }
}`;

const TOP = listing("topLevel: true");
const MATCHES = listing("type: $type, search: $search", "$type: String, $search: String");

const noMatch = () => empty("search", "Nothing matches", "Try other words. A type must be given in full.");

function allResources() {
  const filters = { type: parameter("type") || null, search: parameter("q") || null };
  if (filters.type || filters.search)
    return tree(async (after) => (await query(MATCHES, { ...filters, after })).tenant.resources, noMatch());
  const none = empty("resource", "No resources yet", "Add a project or a document, then grant a role on it alone.");
  return tree(async (after) => (await query(TOP, { after })).tenant.resources, none);
}

/** @param {Place} place */
async function yourResources(place) {
  const type = parameter("type");
  const title = place.lacks("grants:write")
    ? "None is yours to share"
    : "You may share any resource, but not list them";
  const advice = `Filter by a type, such as project, to find those that you may share. To list them all: ${place.lacks("resources:read")}`;
  return tree(await ownResources(place, type), type ? noMatch() : empty("lock", title, advice));
}

/** @param {Place} place */
export async function resources(place) {
  const readable = !place.lacks("resources:read");
  const { element, reload } = region(() => (readable ? allResources() : yourResources(place)));
  await reload();
  return [
    heading("Resources", {
      about: readable
        ? "Things that a role can be granted on. A grant applies to all below it too."
        : place.lacks("grants:write")
          ? "Those that you may share."
          : "You may share all of them. Filter by type to find one.",
      actions: addButton("New resource", () => createResource(), cannotPut(place)),
    }),
    toolbar([readable && searchBox("Search resources", reload), textFilter("Filter by type", "type", reload)]),
    element,
  ];
}
