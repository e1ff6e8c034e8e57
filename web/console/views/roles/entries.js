// Reads typed permissions, and asks before a form saves more than may have been meant.

import { everything, PAGE, query } from "../../api/client.js";
import { askFirst } from "../../ui/dialog.js";
import { invalid } from "../../ui/form.js";

const ENTRIES = `query($id: ID!, $after: String, $search: String, $effective: Boolean!) {
  role(id: $id) {
    permissions(first: 1000, after: $after, search: $search, effective: $effective) {
      nodes { name condition } ${PAGE}
    }
  }
}`;

/** @param {string} id @param {string | null} search @returns {Promise<Entry[]>} */
export const storedEntries = (id, search, effective = false) =>
  everything(async (after) => (await query(ENTRIES, { id, after, search, effective })).role.permissions);

/**
 * Only a line break separates names: split at its space, `invoice: *` would give `*`.
 * @param {string} text @param {string} field
 */
export function permissionNames(text, field) {
  const lines = text.split("\n").map((line) => line.trim());
  const spaced = lines.findIndex((line) => /\s/.test(line));
  if (spaced >= 0)
    throw invalid(field, `Line ${spaced + 1}, “${lines[spaced]}”, has a space in it. Put one name on each line.`);
  return [...new Set(lines.filter(Boolean))];
}

/** @param {string[]} names @param {string} role */
export async function askAboutEverything(names, role) {
  if (!names.includes("*")) return;
  await askFirst(
    "Give every permission?",
    `${role} will give *, which covers every permission of every application, and the administration of rolegate.`,
    "Give every permission",
  );
}

/** For granting or including a role, which a picker may have found by a few letters. @param {Named} role */
export async function askAboutRole({ id, name }) {
  const names = (await storedEntries(id, "*", true)).map((entry) => entry.name);
  await askAboutEverything(names, name);
}

/** @param {Entry[]} replaced Stored entries that are about to be saved with `condition`. @param {string | null} condition */
export async function askAboutConditions(replaced, condition) {
  const lost = replaced.filter((entry) => entry.condition && entry.condition !== condition);
  if (lost.length === 0) return;
  const more = lost.length > 1 ? ` The same goes for ${lost.length - 1} more.` : "";
  const verb = `${condition ? "Replace" : "Remove"} the condition`;
  await askFirst(`${verb}?`, `${lost[0].name} is now given only if ${lost[0].condition}. That will go.${more}`, verb);
}
