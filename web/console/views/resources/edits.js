// Creates, edits and deletes resources. `putResource` replaces, so each save sends all that a resource has.

import { mutate, query, Refusal } from "../../api/client.js";
import { named, readResource, refOf } from "../../api/resources.js";
import { href, hrefOf } from "../../router.js";
import { askFirst, confirm, edit } from "../../ui/dialog.js";
import { changes, codeField, invalid, jsonObject, textField } from "../../ui/form.js";
import { resourcePicker } from "./picker.js";

/** A save has to read what it would replace. @param {Place} place */
export const cannotPut = (place) => place.lacks("resources:write", "resources:read");

/** @param {object} input */
const put = (input) => mutate("putResource", { input: ["PutResourceInput!", input] }, "resource { id }");

/** @param {Resource} resource */
const stateOf = ({ label, parent, attributes }) => ({ name: label, parent: parent ? refOf(parent) : null, attributes });

/** @param {Partial<Resource>} resource */
function fields({ id, label, parent: chosen, attributes = {} }) {
  const hint = "Whoever has a role there has it here too. Leave it empty for the top level.";
  const parent = resourcePicker("Parent", "parent", { chosen, except: id, hint });
  const shown = JSON.stringify(attributes, null, 2);
  return {
    elements: [
      textField("Name", "name", { value: label }),
      parent.element,
      codeField("Attributes", "attributes", {
        value: shown,
        hint: "A JSON object, which conditions see as resource.attributes.",
      }),
    ],
    /** @param {Values} values */
    state(values) {
      // A condition may grant because an attribute is missing.
      if (!values.attributes.trim() && shown !== "{}") throw invalid("attributes", "To remove them all, write {}.");
      return {
        name: values.name.trim() || null,
        parent: parent.isBlank() ? null : parent.ref(),
        attributes: values.attributes === shown ? attributes : jsonObject(values.attributes, "attributes"),
      };
    },
  };
}

/** @param {Resource} [parent] */
export function createResource(parent) {
  const { elements, state } = fields({ parent });
  edit({
    title: "New resource",
    content: [
      textField("Type", "type", { required: true, placeholder: "project" }),
      textField("External id", "id", {
        required: true,
        hint: "Your application's id for it. Set once, as the type is.",
      }),
      elements,
    ],
    verb: "Create resource",
    async run(values) {
      const ref = { type: values.type.trim(), id: values.id.trim() };
      const input = { ...ref, ...state(values) };
      const taken = await query("query($type: String!, $id: String!) { resource(type: $type, id: $id) { id } }", ref);
      if (taken.resource) throw invalid("id", "A resource of this type has this id already.");
      return hrefOf((await put(input)).resource.id);
    },
    done: "Resource created",
  });
}

/** @param {Place} place @param {Resource} resource */
export function editResource(place, resource) {
  const { elements, state } = fields(resource);
  edit({
    title: `Edit ${named(resource).name}`,
    content: elements,
    verb: "Save",
    async run(values) {
      const changed = changes(stateOf(resource), state(values));
      // A resource has no version, so the changes go on top of what is stored by now.
      const input = { ...stateOf(await readResource(place, resource.id)), ...changed };
      // Refuses a stored number that an older browser has rounded.
      if (!JSON.rawJSON) jsonObject(JSON.stringify(input.attributes), "attributes");
      await put({ ...refOf(resource), ...input });
    },
    done: "Resource saved",
  });
}

/** @param {Resource} resource */
export function deleteResource(resource) {
  const { name } = named(resource);
  const remove = (/** @type {boolean} */ force) =>
    mutate("deleteResource", { resource: ["ResourceRef!", refOf(resource)], force: ["Boolean!", force] });
  confirm({
    title: `Delete ${name}?`,
    content: "The grants on it go with it. This cannot be undone.",
    verb: "Delete resource",
    async run() {
      try {
        await remove(false);
      } catch (error) {
        if (!(error instanceof Refusal && error.errors[0].code === "IN_USE")) throw error;
        const consequence = `There are resources below ${name}. All of them, and the grants on them, will go too.`;
        await askFirst("Delete all below it?", consequence, "Delete them all");
        await remove(true);
      }
      return (resource.parent && hrefOf(resource.parent.id)) ?? href("resources");
    },
    done: "Resource deleted",
  });
}
