// The roles that a role includes, and the actors that hold it.

import { editor, everything, PAGE, query } from "../../api/client.js";
import { guarded } from "../../guards/foresee.js";
import { parameter } from "../../router.js";
import { addButton, rowButton } from "../../ui/controls.js";
import { confirm, edit } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { list } from "../../ui/list.js";
import { findRoles, picker } from "../../ui/picker.js";
import { empty } from "../../ui/states.js";
import { ACTOR, actorEntity, chips, entity, roleBadges } from "../../ui/text.js";
import { kindOf } from "../actors/list.js";
import { askAboutRole } from "./entries.js";
import { ROLE } from "./list.js";
import { sharingObstacle } from "./sharing.js";

const INCLUDES = `query($id: ID!, $after: String) {
  role(id: $id) { includes(first: 200, after: $after) { nodes { ${ROLE} } totalCount ${PAGE} } }
}`;

const HOLDERS = `query($id: ID!, $after: String, $search: String, $effective: Boolean!) {
  role(id: $id) {
    holders(first: 50, after: $after, filter: {search: $search}, effective: $effective) {
      nodes { ${ACTOR} } totalCount ${PAGE}
    }
  }
}`;

/** @param {Place} place @param {Role} role */
export async function includes(place, role) {
  const fixed = role.key === "account-administrator" && "This role has every permission already.";
  const denied = sharingObstacle(place, role) || place.lacks("roles:write") || fixed;
  const save = editor("Role", role);
  /** @param {string | null} after @returns {Promise<Page<Role>>} */
  const load = async (after) => (await query(INCLUDES, { id: role.id, after })).role.includes;
  // The API replaces the whole list, so it is read again at each attempt.
  const others = async (/** @type {string} */ id) =>
    (await everything(load)).map((each) => each.id).filter((each) => each !== id);

  function add() {
    const candidates = async (/** @type {string | null} */ search) =>
      (await findRoles(search)).filter(({ id }) => id !== role.id);
    const included = picker("Role", "includeIds", guarded(place, candidates, "include"), {
      hint: `${role.name} will pass on all that it gives.`,
    });
    edit({
      title: "Include a role",
      content: included.element,
      verb: "Include",
      async run() {
        const chosen = included.choice();
        await askAboutRole(chosen);
        return save({ includeIds: [...(await others(chosen.id)), chosen.id] });
      },
      done: "Role included",
    });
  }

  /** @param {Role} included */
  function remove(included) {
    confirm({
      title: `Stop including ${included.name}?`,
      content: `Everyone who holds ${role.name} loses what it passed on.`,
      verb: "Remove",
      run: async () => save({ includeIds: await others(included.id) }),
      done: "Role removed",
    });
  }

  const document = "query($id: ID!) { role(id: $id) { includedBy(first: 20) { nodes { id name } totalCount } } }";
  /** @type {Page<Named>} */
  const above = (await query(document, { id: role.id })).role.includedBy;
  return [
    await list({
      about: "Holding this role also gives all that these give.",
      actions: addButton("Include a role", add, denied),
      load: ({ after }) => load(after),
      columns: [
        ["Role", (each) => entity(each, each.description, roleBadges(place, each))],
        [
          "Actions",
          (each) => rowButton("Remove", each.name, () => remove(each), denied || role.obstacles?.take),
          "controls",
        ],
      ],
      none: empty("role", "It includes no other role"),
    }),
    above.nodes.length > 0 && [h("h2", "part", "Included by"), chips(above.nodes, above.totalCount)],
  ];
}

/** @param {Place} place @param {Role} role */
export function holders({ tenant }, { id }) {
  return list({
    search: "Search holders",
    show: { "": "By any route", direct: "Granted directly" },
    /** @returns {Promise<Page<Actor>>} */
    load: async (page) =>
      (await query(HOLDERS, { id, effective: parameter("show") !== "direct", ...page })).role.holders,
    columns: [
      ["Holder", actorEntity],
      ["Kind", kindOf, "wide"],
    ],
    none: empty("person", `Nobody holds this role for all of ${tenant.name}`),
  });
}
