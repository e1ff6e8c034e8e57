// Choosing a stored resource in a form.

import { query } from "../../api/client.js";
import { keyOf, named, refOf, RESOURCE } from "../../api/resources.js";
import { textField } from "../../ui/form.js";
import { picker } from "../../ui/picker.js";
import { shareableByGrant } from "./own.js";

const FIND = `query($search: String) { tenant { resources(first: 20, search: $search) { nodes { ${RESOURCE} } } } }`;

/** @param {Resource} resource */
const choiceOf = (resource) => ({ ...named(resource), externalId: keyOf(refOf(resource)), ref: refOf(resource) });

/** Whoever may not list resources finds those that they were given to share. @param {Place} place @param {string | null} search @returns {Promise<Resource[]>} */
async function findResources(place, search) {
  if (!place.lacks("resources:read")) return (await query(FIND, { search })).tenant.resources.nodes;
  const text = search?.toLowerCase() ?? "";
  const own = await shareableByGrant(place);
  return own
    .filter(({ label, externalId }) => `${label ?? ""} ${externalId}`.toLowerCase().includes(text))
    .slice(0, 20);
}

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

/**
 * A type and an id, for a resource that need not be stored or in sight. Choosing a suggestion fills both.
 * @param {Place} place @param {string} noun @param {[type: string, id: string]} names
 * @param {{values?: Values, hint?: string, optional?: boolean}} [traits]
 */
export function typeAndId(place, noun, [typeName, idName], { values = {}, hint, optional } = {}) {
  const type = textField(`${noun} type`, typeName, { value: values[typeName], required: !optional });
  /** @type {import("../../ui/picker.js").Source} */
  const suggest = async (search) =>
    (await findResources(place, search)).map((each) => ({
      id: each.id,
      name: each.externalId,
      group: each.type,
      description: each.label,
      ref: refOf(each),
    }));
  const id = picker(`${noun} id`, idName, suggest, {
    chosen: values[idName] ? { id: "", name: values[idName] } : null,
    freeText: true,
    optional,
    hint,
    changed(choice) {
      const input = type.querySelector("input");
      if (input && choice?.ref) input.value = choice.ref.type;
    },
  });
  return [id.element, type];
}

/** @param {Place} place @returns {{element: Child, ref: (values: Values) => ResourceRef}} */
export function resourceField(place) {
  if (!place.lacks("resources:read")) return resourcePicker("Resource", "resource");
  return {
    element: typeAndId(place, "Resource", ["type", "resource"]),
    ref: ({ type, resource }) => ({ type: type.trim(), id: resource.trim() }),
  };
}
