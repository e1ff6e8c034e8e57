// What can be done to the people, service accounts or groups that are selected in their list.

import { mutateAll } from "../api/client.js";
import { stored } from "../api/grants.js";
import { confirm } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { invalid } from "../ui/form.js";
import { findRoles, picker } from "../ui/picker.js";
import { roster } from "../ui/selection.js";
import { grantTo } from "./grants.js";
import { revokeAll, viewerLast } from "./revocation.js";
import { keptOnResources } from "./scoped/notes.js";

/** @param {Named[]} things */
const names = (things) => roster(things.map(({ name }) => name));

/** @param {Place} place @param {Named[]} grantees @param {string} whom */
async function revokeFrom(place, grantees, whom) {
  const kept = await keptOnResources(place, grantees);
  const role = picker("Role", "roleId", findRoles, {
    hint: "They lose it at once, unless it also comes by another route, such as a group.",
  });
  confirm({
    title: `Revoke a role from ${whom}`,
    content: [role.element, names(grantees), kept],
    verb: "Revoke",
    async run() {
      const grants = grantees.map((grantee) => ({ grantee, role: role.choice() }));
      const routes = kept ? "on a resource (see below) or through a group" : "through a group or another role";
      const none = `Nothing was revoked: none of them was granted it for all of ${place.tenant.name}. They may still have it ${routes}.`;
      if ((await stored(grants, place.tenant.id)).length === 0) throw invalid("roleId", none);
      return revokeAll(place, grants);
    },
    done: "Revoked",
  });
}

/** @param {Place} place @param {Actor[]} actors @param {string} whom */
export function deactivateAll(place, actors, whom) {
  /** @param {Actor} actor @returns {Mutation} */
  function mutation({ id, name, type }) {
    const kind = type === "USER" ? "User" : "ServiceActor";
    const input = { active: false };
    return {
      name: `update${kind}`,
      parameters: { id: ["ID!", id], input: [`Update${kind}Input!`, input] },
      about: name,
    };
  }
  const isViewer = (/** @type {Actor} */ { id }) => id === place.viewer.id;
  confirm({
    title: `Deactivate ${whom}?`,
    content: [
      h(
        "p",
        {},
        "They cannot sign in and are denied everything, at once. They keep their roles for when you reactivate them.",
      ),
      actors.some(isViewer) && h("p", "banner", "You are among them, and will be signed out."),
      names(actors),
    ],
    verb: "Deactivate",
    run: () => mutateAll(viewerLast(actors, isViewer).map(mutation), place.tenant.id),
    done: `Deactivated ${whom}`,
  });
}

/**
 * @template {Named} T
 * @param {Place} place @param {(amount: number) => string} counted Such as "3 people".
 * @param {import("../ui/selection.js").Bulk<T>["actions"]} [more]
 * @returns {import("../ui/selection.js").Bulk<T>}
 */
export function granteeActions(place, counted, more = []) {
  const denied = place.lacks("grants:write", "roles:read");
  return {
    key: ({ id }) => id,
    name: ({ name }) => name,
    actions: [
      ["Grant a role", (chosen) => grantTo(place, chosen, counted(chosen.length), names(chosen)), denied],
      ["Revoke a role", (chosen) => revokeFrom(place, chosen, counted(chosen.length)), denied],
      ...more,
    ],
  };
}
