// Who keeps a person or a group in step with a directory.

import { editor } from "../api/client.js";
import { DEFAULT_PROVIDER, readProviders } from "../api/providers.js";
import { button } from "../ui/controls.js";
import { edit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { findServices, picker } from "../ui/picker.js";

export const MANAGER = "managedBy { id ... on Actor { name } ... on IdentityProvider { name } }";

/** Why the viewer cannot change the members of a group. @param {Place} place @param {Managed} group */
export const managedElsewhere = ({ viewer }, { managedBy }) =>
  managedBy && managedBy.id !== viewer.id ? `Only ${managedBy.name} changes the members of this group.` : undefined;

/** @type {import("../ui/picker.js").Source} */
async function findGroupManagers(search) {
  const [providers, services] = await Promise.all([readProviders(), findServices(search)]);
  const matches = (/** @type {Named} */ { name }) => name.toLowerCase().includes(search?.toLowerCase() ?? "");
  return [...[...providers, DEFAULT_PROVIDER].filter(matches), ...services];
}

const KINDS = {
  User: {
    find: findServices,
    about: "A service account that manages a person can edit, deactivate and delete them, whatever roles they hold.",
  },
  Group: {
    find: findGroupManagers,
    about:
      "Only the manager changes the members, and so decides who gets the group's roles. A provider goes by the group's external id in its groups claim.",
  },
};

/** @param {keyof typeof KINDS} type @param {Stored & Managed} thing @param {string} [denied] */
export function managerButton(type, thing, denied) {
  function choose() {
    const save = editor(type, thing);
    const { find, about } = KINDS[type];
    const manager = picker("Managed by", "managedById", find, {
      chosen: thing.managedBy,
      hint: "Leave it empty for none.",
    });
    edit({
      title: `Directory sync for ${thing.name}`,
      content: [h("p", {}, about), manager.element],
      verb: "Save",
      run: () => save({ managedById: manager.isBlank() ? null : manager.id() }),
      done: "Manager saved",
    });
  }
  // Ending the arrangement gives nothing.
  return button("Directory sync", choose, { denied: denied ?? (!thing.managedBy && thing.obstacles?.give) });
}
