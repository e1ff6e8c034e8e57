// A role's entries. Each save names only its own entries, so the role's size does not matter.

import { editor, PAGE, query, update } from "../../api/client.js";
import { descriptions } from "../../api/declarations.js";
import { parameter } from "../../router.js";
import { addButton, rowButton } from "../../ui/controls.js";
import { confirm, edit } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { codeField, invalid } from "../../ui/form.js";
import { list } from "../../ui/list.js";
import { empty } from "../../ui/states.js";
import { code, muted } from "../../ui/text.js";
import { permissionsField } from "../permission-fields.js";
import { askAboutConditions, askAboutEverything, permissionNames, storedEntries } from "./entries.js";
import { sharingObstacle } from "./sharing.js";

const ENTRIES = `query($id: ID!, $after: String, $search: String, $effective: Boolean!) {
  role(id: $id) {
    permissions(first: 100, after: $after, search: $search, effective: $effective) {
      nodes { name condition } totalCount ${PAGE}
    }
  }
}`;

/** @param {string | null} [value] */
const conditionField = (value) =>
  codeField("Condition", "condition", {
    value,
    placeholder: "resource.properties.ownerID == subject.email",
    hint: "Optional. A CEL expression over subject, resource, action and context.",
  });

/** @param {Place} place @param {Role} role */
async function add(place, role) {
  const save = editor("Role", role);
  edit({
    title: "Add permissions",
    content: [await permissionsField(place, "addPermissions"), conditionField()],
    verb: "Add",
    async run(values) {
      const names = permissionNames(values.addPermissions, "addPermissions");
      if (names.length === 0) throw invalid("addPermissions", "Name at least one.");
      const [condition, typed] = [values.condition.trim() || null, new Set(names)];
      await askAboutEverything(names, role.name);
      const stored = await storedEntries(role.id, names.length === 1 ? names[0] : null);
      const replaced = stored.filter(({ name }) => typed.has(name));
      await askAboutConditions(replaced, condition);
      return save({ addPermissions: names.map((name) => ({ name, condition })) });
    },
    done: "Permissions added",
  });
}

/** Saving replaces every entry of the name, so the others of that name are sent along. @param {Role} role @param {Entry} entry */
async function namesakes(role, entry) {
  const stored = await storedEntries(role.id, entry.name);
  return stored.filter(({ name, condition }) => name === entry.name && condition !== entry.condition);
}

/** @param {Role} role @param {Entry} entry */
function changeCondition(role, entry) {
  const save = editor("Role", role);
  edit({
    title: `Condition of ${entry.name}`,
    content: conditionField(entry.condition),
    verb: "Save",
    async run(values) {
      const condition = values.condition.trim() || null;
      await askAboutEverything([entry.name], role.name);
      if (!condition) await askAboutConditions([entry], null);
      return save({ addPermissions: [{ name: entry.name, condition }, ...(await namesakes(role, entry))] });
    },
    done: "Condition saved",
  });
}

/** @param {Role} role @param {Entry} entry */
function remove(role, entry) {
  confirm({
    title: `Remove ${entry.name}?`,
    content: `Everyone who holds ${role.name} loses it at once, unless it also comes by another route.`,
    verb: "Remove",
    async run() {
      const kept = await namesakes(role, entry);
      await update("Role", role.id, kept.length > 0 ? { addPermissions: kept } : { removePermissions: [entry.name] });
    },
    done: "Permission removed",
  });
}

/** @param {Place} place @returns {Promise<import("../../ui/list.js").Column<Entry>[]>} */
export async function entryColumns(place) {
  const described = await descriptions(place);
  return [
    ["Permission", ({ name }) => [code(name), described.get(name) && h("div", "note", described.get(name))]],
    ["Condition", ({ condition }) => (condition ? code(condition) : muted("Always")), "condition"],
  ];
}

/** @param {Place} place @param {Role} role */
export async function permissions(place, role) {
  const fixed = role.key === "account-administrator" && "This role always has every permission.";
  const denied = sharingObstacle(place, role) || place.lacks("roles:write") || fixed;
  const effective = () => parameter("show") === "effective";
  /** @param {Entry} entry */
  const controls = (entry) => [
    rowButton("Edit", entry.name, () => changeCondition(role, entry), denied || role.obstacles?.take),
    rowButton("Remove", entry.name, () => remove(role, entry), denied || role.obstacles?.take),
  ];
  return list({
    search: "Search permissions",
    show: { "": "Its own", effective: "With included roles" },
    actions: addButton("Add permissions", () => add(place, role), denied),
    /** @returns {Promise<Page<Entry>>} */
    load: async (page) => (await query(ENTRIES, { id: role.id, effective: effective(), ...page })).role.permissions,
    columns: [...(await entryColumns(place)), ["Actions", (entry) => !effective() && controls(entry), "controls"]],
    none: empty("key", "No permissions of its own", "Add some, or include another role."),
  });
}
