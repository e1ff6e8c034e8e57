// The roles of a tenant, and the form for a new one.

import { mutate, PAGE, query } from "../../api/client.js";
import { demand } from "../../api/place.js";
import { hrefOf, parameter } from "../../router.js";
import { addButton } from "../../ui/controls.js";
import { edit } from "../../ui/dialog.js";
import { checkField, textField } from "../../ui/form.js";
import { list } from "../../ui/list.js";
import { heading } from "../../ui/page.js";
import { empty } from "../../ui/states.js";
import { entity, number, roleBadges, time } from "../../ui/text.js";
import { permissionsField } from "../permission-fields.js";
import { askAboutEverything, permissionNames } from "./entries.js";
import { COUNTS, sharingFields, withCounts } from "./sharing.js";

export const ROLE = "id name description key isCustom cascades shared linked protected archived { at }";
export const CASCADES = "Applies in tenants below";
export const CASCADE_HINT = "Whoever holds it here also holds it in every tenant below.";

const ROLES = `query($after: String, $filter: RoleFilter) {
  tenant {
    roles(first: 50, after: $after, filter: $filter, orderBy: NAME_ASC) {
      nodes { ${ROLE} lastModified { at } permissions(first: 1, effective: true) { totalCount nodes { name condition } } } totalCount ${PAGE}
    }
  }
}`;

/** @type {Record<string, object>} */
const FILTERS = { custom: { isCustom: true }, "built-in": { isCustom: false }, archived: { archived: true } };

/** @param {Place} place */
async function createRole(place) {
  const sharing = sharingFields(place);
  /** @type {Adoption & {role?: Named | null}} */
  let created = {};
  edit({
    title: "New role",
    content: [
      textField("Name", "name", { required: true }),
      textField("Description", "description"),
      await permissionsField(place, "permissions"),
      textField("External id", "externalId", { hint: "Optional. The id by which your application knows it." }),
      place.offers.tenantsBelow && checkField(CASCADES, "cascades", false, CASCADE_HINT, place.cannotCascade),
      sharing.elements,
    ],
    verb: "Create role",
    async run(values) {
      const names = permissionNames(values.permissions, "permissions");
      await askAboutEverything(names, values.name);
      const input = {
        name: values.name,
        description: values.description || null,
        externalId: values.externalId || null,
        cascades: Boolean(values.cascades),
        permissions: names.map((name) => ({ name })),
        ...sharing.input(values),
      };
      created = await mutate("createRole", { input: ["CreateRoleInput!", input] }, `role { id } ${COUNTS}`);
      return created.role && hrefOf(created.role.id);
    },
    done: () => withCounts("Role created", created),
  });
}

/** A wildcard counts as one. @param {Role} role */
function amount({ archived, permissions: { nodes, totalCount } }) {
  if (archived) return "None now";
  return nodes[0]?.name === "*" && !nodes[0].condition ? "All" : number(totalCount);
}

/** @param {Place} place */
export async function roles(place) {
  demand(place, "roles:read");
  return [
    heading("Roles", {
      about: "Sets of permissions, to grant to people and groups. The counts cover included roles too.",
      actions: addButton("New role", () => createRole(place), place.lacks("roles:write")),
    }),
    await list({
      search: "Search roles",
      show: { "": "All in use", custom: "Custom", "built-in": "Built-in", archived: "Archived" },
      /** @returns {Promise<Page<Role>>} */
      load: async ({ after, search }) =>
        (await query(ROLES, { after, filter: { search, ...FILTERS[parameter("show")] } })).tenant.roles,
      columns: [
        ["Role", (role) => entity(role, role.description, roleBadges(place, role))],
        ["Permissions", amount, "number"],
        ["Last changed", (role) => time(role.lastModified.at), "wide date"],
      ],
      none: empty("role", "No roles yet"),
    }),
  ];
}
