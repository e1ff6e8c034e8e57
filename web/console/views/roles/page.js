// One role: its details, and archiving, restoring and deleting it.

import { editor, found, mutate, mutateAll, query } from "../../api/client.js";
import { demand } from "../../api/place.js";
import { foresee } from "../../guards/foresee.js";
import { href } from "../../router.js";
import { button } from "../../ui/controls.js";
import { askFirst, confirm, edit } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { changes, checkField, invalid, textField } from "../../ui/form.js";
import { facts, heading, tabs } from "../../ui/page.js";
import { count, roleBadges, showsCascade } from "../../ui/text.js";
import { Undoable } from "../../ui/undo.js";
import { history } from "../audit/feed.js";
import { roleGrants } from "../grants.js";
import { scopedGrants } from "../scoped/list.js";
import { scopedSummary } from "../scoped/notes.js";
import { CASCADE_HINT, CASCADES, ROLE } from "./list.js";
import { permissions } from "./permissions.js";
import { holders, includes } from "./relations.js";
import { askAboutSharing, COUNTS, sharingFields, sharingNote, sharingObstacle, withCounts } from "./sharing.js";
import { skills } from "./skills.js";

/** @param {Role} role */
const isEssential = ({ key }) => key === "account-administrator" || key === "account-member";

/** @param {Place} place @param {Role} role */
function editRole(place, role) {
  const fixed = isEssential(role) ? "For this role it is fixed." : !role.cascades && place.cannotCascade;
  const save = editor("Role", role, COUNTS);
  const sharing = sharingFields(place, role);
  /** @type {Adoption} */
  let saved = {};
  edit({
    title: "Edit role",
    content: [
      textField("Name", "name", {
        value: role.name,
        required: true,
        readonly: !role.isCustom,
        hint: !role.isCustom && "A built-in role keeps its name.",
      }),
      textField("Description", "description", { value: role.description }),
      showsCascade(place, role) && checkField(CASCADES, "cascades", role.cascades, CASCADE_HINT, fixed),
      sharing.elements,
    ],
    verb: "Save",
    async run({ name, description, cascades: checked, ...values }) {
      const cascades = fixed || !showsCascade(place, role) ? role.cascades : Boolean(checked);
      if (cascades && !role.cascades)
        await askFirst(`Apply ${role.name} in the tenants below?`, CASCADE_HINT, "Apply it below");
      const reach = sharing.input(values);
      await askAboutSharing(role, reach);
      saved = await save(changes(role, { name, description: description || null, cascades, ...reach }));
    },
    done: () => withCounts("Role saved", saved),
  });
}

/** @param {Place} place @param {Role} role */
async function uses(place, { id }) {
  const joined = !place.lacks("actors:read");
  const { role } = await query(
    `query($id: ID!, $joined: Boolean!) { role(id: $id) {
      includedBy { totalCount }
      ... @include(if: $joined) { grants { totalCount } scopedGrants { totalCount } holders(effective: true) { totalCount } }
    } }`,
    { id, joined },
  );
  const scoped = role.scopedGrants?.totalCount
    ? count(role.scopedGrants.totalCount, "grant on a resource", "grants on resources")
    : "";
  return {
    holders: joined
      ? count(role.holders.totalCount, "holder") + (scoped && ` and the holders of ${scoped}`)
      : "Its holders",
    grants: joined ? count(role.grants.totalCount, "grant") + (scoped && ` and ${scoped}`) : "grants",
    includers: count(role.includedBy.totalCount, "other role"),
  };
}

/** @param {Place} place @param {Role} role @returns {Promise<Pick<Role, "archived" | "version">>} */
async function stateOf({ tenant }, { id }) {
  const { role } = await query("query($id: ID!) { role(id: $id) { version archived { at } } }", { id }, tenant.id);
  return found(role, "role");
}

/** @param {Place} place @param {Role} role @param {number} version The one that archiving left. */
async function unarchive(place, role, version) {
  if ((await stateOf(place, role)).version !== version)
    throw new Error(`${role.name} has changed since. Look at it, and restore it from its page.`);
  await mutateAll([{ name: "restoreRole", parameters: { id: ["ID!", role.id] }, about: role.name }], place.tenant.id);
  return `Restored ${role.name}.`;
}

/** @param {Place} place @param {Role} role */
async function archive(place, role) {
  const below = role.shared ? " here, and its holders in every tenant below," : "";
  confirm({
    title: `Archive ${role.name}?`,
    content: `${(await uses(place, role)).holders}${below} will lose what it gives, at once. Restoring it brings its grants back.`,
    verb: "Archive",
    async run() {
      const before = await stateOf(place, role);
      const { role: after } = await mutate("archiveRole", { id: ["ID!", role.id] }, "role { version }");
      // If someone else had archived it, restoring would undo their change.
      if (before.archived || !after) return null;
      return new Undoable(`Archived ${role.name}.`, () => unarchive(place, role, after.version));
    },
    done: "Role archived",
  });
}

/** @param {Place} place @param {Role} role */
async function restore(place, role) {
  edit({
    title: `Restore ${role.name}?`,
    content: h(
      "p",
      {},
      `Its ${(await uses(place, role)).grants} will count again${role.shared ? ", and so will those in every tenant below" : ""}.`,
    ),
    verb: "Restore",
    run: () => mutate("restoreRole", { id: ["ID!", role.id] }),
    done: "Role restored",
  });
}

/** @param {Place} place @param {Role} role */
async function remove(place, role) {
  const { grants, includers } = await uses(place, role);
  confirm({
    title: `Delete ${role.name}?`,
    content: [
      h("p", {}, `This also removes its ${grants} and its place in ${includers}. It cannot be undone.`),
      role.shared && [
        h(
          "p",
          {},
          "It is shared, so it is also deleted in every tenant below. Everyone who holds it there loses it at once, and is not counted above.",
        ),
        textField("Type its name to confirm", "confirmation"),
      ],
    ],
    verb: "Delete role",
    async run({ confirmation }) {
      if (role.shared && confirmation.trim() !== role.name)
        throw invalid("confirmation", "That is not this role's name.");
      await mutate("deleteRole", { id: ["ID!", role.id], force: ["Boolean!", true] });
      return href("roles");
    },
    done: "Role deleted",
  });
}

/** @param {Place} place */
export async function rolePage(place) {
  demand(place, "roles:read");
  const document = `query($id: ID!, $tenant: ID) {
    role(id: $id, tenantId: $tenant) { ${ROLE} externalId version lastModified { at } source { id tenant { id name } } }
  }`;
  /** @type {Role} */
  const stored = found((await query(document, { id: place.id, tenant: place.tenant.id })).role, "role");
  const [role] = await foresee(place, [stored]);
  const scoped = await scopedSummary(place, role);
  const readOnly = sharingObstacle(place, role) ?? place.lacks("roles:write");
  const denied = readOnly ?? role.obstacles?.take;
  const actions = [
    button("Edit", () => editRole(place, role), { denied }),
    role.archived
      ? button("Restore", () => restore(place, role), { denied: readOnly ?? role.obstacles?.restore })
      : button("Archive", () => archive(place, role), {
          denied: denied || (isEssential(role) && `${place.tenant.name} cannot do without this role.`),
        }),
    button("Delete", () => remove(place, role), {
      denied: denied || (!role.isCustom && "A built-in role cannot be deleted."),
    }),
  ];
  return [
    heading(role.name, { within: "Roles", about: role.description, badges: roleBadges(place, role), actions }),
    sharingNote(role),
    facts(role),
    await tabs(
      {
        Permissions: () => permissions(place, role),
        Includes: () => includes(place, role),
        Skills: () => skills(place, role),
        Grants: () => scoped.above(roleGrants(place, role)),
        "Scoped grants": () => scopedGrants(place, "role", role),
        Holders: () => scoped.above(holders(place, role)),
        History: () => history(place, role.id),
      },
      { Skills: place.offers.repositories, "Scoped grants": scoped.offered },
      { "Scoped grants": "Grants on resources" },
    ),
  ];
}
