// Fields for the names of permissions. They offer the declared ones, and take any that is typed.

import { ADMINISTRATION, declared, hasDeclared } from "../api/declarations.js";
import { debounced, h } from "../ui/dom.js";
import { codeField, field, textField } from "../ui/form.js";
import { picker } from "../ui/picker.js";
import { region } from "../ui/states.js";
import { code, muted, number } from "../ui/text.js";

const NAMES_HINT = "One on each line. A name that ends in :* or .* covers all that start so.";

/** The declared ones that match, then rolegate's own. @param {Place} place @param {number} first @param {string | null} search */
async function choices(place, first, search) {
  const { nodes, totalCount = 0 } = await declared(place, { first, search });
  const own = ADMINISTRATION.filter(
    ({ name }) =>
      name.includes(search?.toLowerCase() ?? "") &&
      !nodes.some((each) => each.name === name) &&
      (place.offers.repositories || name !== "rolegate:repositories:write"),
  );
  return { nodes: [...nodes, ...own], others: totalCount - nodes.length };
}

/** @param {Place} place @param {string} value */
export async function permissionField(place, value) {
  const placeholder = "invoice:approve";
  if (!(await hasDeclared(place)))
    return textField("Permission", "permission", { value, placeholder, required: true, class: "mono" });
  /** @type {import("../ui/picker.js").Source} */
  const find = async (search) =>
    (await choices(place, 50, search)).nodes.map((permission) => ({ id: "", ...permission }));
  const chosen = value ? { id: "", name: value } : null;
  return picker("Permission", "permission", find, { chosen, placeholder, freeText: true }).element;
}

/** Ticking a box writes a line, so the text alone says what will be saved. @param {Place} place @param {HTMLTextAreaElement} text */
async function checklist(place, text) {
  const lines = () => text.value.split("\n").flatMap((line) => line.trim() || []);
  /** @param {Declaration} permission */
  function option({ name, description }) {
    function onchange() {
      const others = lines().filter((line) => line !== name);
      text.value = [...others, ...(box.checked ? [name] : []), ""].join("\n");
    }
    const box = h("input", { type: "checkbox", value: name, checked: lines().includes(name), onchange });
    return h("label", {}, box, code(name), " ", description && muted(description));
  }
  const options = region(async () => {
    const { nodes, others } = await choices(place, 100, search.value.trim() || null);
    if (nodes.length === 0) return muted("Nothing matches");
    const groups = [...new Set(nodes.map(({ group }) => group))];
    return [
      groups.map((group) =>
        h(
          "fieldset",
          {},
          groups.some(Boolean) && h("legend", {}, group ?? "Other"),
          nodes.filter((each) => each.group === group).map(option),
        ),
      ),
      others > 0 && muted(`Search to find the other ${number(others)}.`),
    ];
  });
  const search = h("input", {
    type: "search",
    placeholder: "Search by name…",
    oninput: debounced(options.reload),
    // Enter would save the form.
    onkeydown: (event) => event.key === "Enter" && event.preventDefault(),
  });
  text.addEventListener("input", () => {
    const typed = new Set(lines());
    for (const box of options.element.querySelectorAll("input")) box.checked = typed.has(box.value);
  });
  await options.reload();
  return field("Declared permissions", "", search, null, [search, h("div", "checklist", options.element)]);
}

/** @param {Place} place @param {string} name The field whose value has the names, one on each line. */
export async function permissionsField(place, name) {
  const hint = [NAMES_HINT, place.tenant.strictPermissions && ` ${place.tenant.name} takes only what is declared.`];
  const listed = await hasDeclared(place);
  const placeholder = listed ? "What you tick appears here." : "invoice:read\ninvoice:approve";
  const typed = codeField("Permissions", name, { placeholder, hint });
  const text = /** @type {HTMLTextAreaElement} */ (typed.querySelector("textarea"));
  return [listed && (await checklist(place, text)), typed];
}
