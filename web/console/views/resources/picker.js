// Choosing a stored resource in a form.

import { query } from "../../api/client.js";
import { keyOf, named, refOf, RESOURCE } from "../../api/resources.js";
import { textField } from "../../ui/form.js";
import { picker } from "../../ui/picker.js";

const FIND = `query($search: String) { tenant { resources(first: 20, search: $search) { nodes { ${RESOURCE} } } } }`;

/** @param {Resource} resource */
const choiceOf = (resource) => ({ ...named(resource), externalId: keyOf(refOf(resource)), ref: refOf(resource) });

/** @param {string} label @param {string} name @param {{chosen?: Resource | null, except?: string, hint?: string}} [traits] */
export function resourcePicker(label, name, { chosen, except, hint } = {}) {
  /** @type {import("../../ui/picker.js").Source} */
  async function find(search) {
    /** @type {Resource[]} */
    const resources = (await query(FIND, { search })).tenant.resources.nodes;
    return resources.filter(({ id }) => id !== except).map(choiceOf);
  }
  const { element, choice, isBlank } = picker(label, name, find, { chosen: chosen && choiceOf(chosen), hint });
  return { element, isBlank, ref: () => /** @type {ResourceRef} */ (choice().ref) };
}

/** Whoever may not list resources types one. @param {Place} place @returns {{element: Child, ref: (values: Values) => ResourceRef}} */
export function resourceField(place) {
  if (!place.lacks("resources:read")) return resourcePicker("Resource", "resource");
  return {
    element: [
      textField("Resource type", "type", { required: true }),
      textField("Resource id", "resource", { required: true }),
    ],
    ref: ({ type, resource }) => ({ type: type.trim(), id: resource.trim() }),
  };
}
