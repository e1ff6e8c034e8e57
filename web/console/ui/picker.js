// A combobox that searches the server as one types.

import { query } from "../api/client.js";
import { debounced, fill, h, messageOf, newId } from "./dom.js";
import { field, invalid } from "./form.js";
import { icon, iconOf } from "./icons.js";
import { muted } from "./text.js";

/** @typedef {Named & {email?: string | null, externalId?: string | null, group?: string | null, description?: string | null, denied?: string, ref?: ResourceRef} & Managed} Choice */
/** @typedef {(search: string | null) => Promise<Choice[]>} Source */

/** @param {string} list @param {string} more @returns {Source} */
export const source = (list, more) => async (search) => {
  const document = `query($search: String) { tenant { list: ${list} { nodes { id name ${more} } } } }`;
  return (await query(document, { search })).tenant.list.nodes;
};

export const findRoles = source("roles(first: 20, orderBy: NAME_ASC, filter: {search: $search})", "description");
export const findGroups = source("groups(first: 20, orderBy: NAME_ASC, search: $search)", "");
export const findServices = source(
  "actors(first: 20, orderBy: NAME_ASC, filter: {search: $search, isUser: false})",
  "",
);
export const findActors = source(
  "actors(first: 20, orderBy: NAME_ASC, filter: {search: $search})",
  "externalId ... on User { email }",
);

/** @type {Source} */
export const findGrantees = async (search) => (await Promise.all([findGroups(search), findActors(search)])).flat();

/**
 * @param {string} label @param {string} name As for `field`. @param {Source} find
 * @param {{chosen?: Choice | null, hint?: Child, placeholder?: string, changed?: (choice: Choice | null) => void, freeText?: boolean, optional?: boolean}} [traits]
 *   With `freeText` the choices only suggest, and the form gets the text under `name`.
 */
export function picker(
  label,
  name,
  find,
  { chosen = null, hint, placeholder = "Search…", changed, freeText, optional } = {},
) {
  /** @type {Choice[]} */
  let choices = [];
  let [active, latest] = [0, 0];
  const list = h("div", { id: newId(), class: "choices", role: "listbox", "aria-label": "Suggestions", hidden: true });
  const input = h("input", {
    role: "combobox",
    "aria-controls": list.id,
    "aria-expanded": "false",
    "aria-autocomplete": "list",
    autocomplete: "off",
    value: chosen?.name,
    placeholder,
    onkeydown,
    onclick: search,
    onblur: close,
    ...(freeText && { name, required: !optional, spellcheck: "false", class: "mono" }),
  });

  function close() {
    latest++;
    list.hidden = true;
    input.ariaExpanded = "false";
    input.removeAttribute("aria-activedescendant");
  }

  /** @param {Choice} choice */
  function choose(choice) {
    if (choice.denied) return;
    chosen = choice;
    input.value = choice.name;
    close();
    changed?.(choice);
  }

  /** @param {number} index */
  function highlight(index) {
    active = (index + choices.length) % choices.length;
    [...list.children].forEach((option, each) => (option.ariaSelected = String(each === active)));
    input.setAttribute("aria-activedescendant", list.children[active].id);
    list.children[active].scrollIntoView({ block: "nearest" });
  }

  /** @param {Choice} choice */
  const option = (choice) =>
    h(
      "div",
      { id: newId(), role: "option", "aria-disabled": choice.denied && "true", onclick: () => choose(choice) },
      choice.denied ? icon("lock") : choice.id ? iconOf(choice.id) : icon("key"),
      h("span", {}, choice.name),
      muted(choice.email ?? choice.externalId ?? choice.group),
      (choice.denied || choice.description) && h("div", "note", choice.denied ?? choice.description),
    );

  async function search() {
    const turn = ++latest;
    let problem = "Nothing matches";
    const found = await find(chosen ? null : input.value.trim() || null).catch((error) => {
      problem = messageOf(error);
      return [];
    });
    if (turn !== latest || document.activeElement !== input) return;
    if (freeText && found.length === 0) return close();
    choices = found;
    const none = h("div", { role: "option", "aria-disabled": "true", class: "muted" }, problem);
    fill(list, choices.length > 0 ? choices.map(option) : none);
    list.hidden = false;
    input.ariaExpanded = "true";
    // Enter takes no guess: the first match for "acc" is Account Administrator.
    active = -1;
    input.removeAttribute("aria-activedescendant");
    const typed = input.value.trim().toLowerCase();
    const meant = choices.length > 1 ? choices.filter((each) => each.name.toLowerCase() === typed) : choices;
    if (!freeText && typed && meant.length === 1) highlight(choices.indexOf(meant[0]));
  }

  /** @param {KeyboardEvent} event @returns {void} */
  function onkeydown(event) {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const open = !list.hidden && choices.length > 0;
    // The text stands as typed, and Enter goes on to submit the form.
    if (freeText && event.key === "Enter" && !(open && active >= 0)) return choose({ id: "", name: input.value });
    if (step && open) highlight(Math.max(active + step, -1));
    else if (step) search();
    else if (event.key === "Enter" && open && active >= 0) choose(choices[active]);
    else if (event.key === "Escape" && !list.hidden) close();
    else return;
    event.preventDefault();
  }

  const searchSoon = debounced(() => chosen || search());
  input.addEventListener("input", () => {
    const had = chosen;
    chosen = null;
    // Enter must not take a suggestion that was made for the text before.
    close();
    if (had) changed?.(null);
    searchSoon();
  });
  // A click in the list would otherwise blur the input, and close the list under the pointer.
  list.addEventListener("mousedown", (event) => event.preventDefault());

  /** It refuses the form if nothing is chosen. */
  function choice() {
    if (!chosen) throw invalid(name.split(" ")[0], "Choose one from the list.");
    return chosen;
  }

  return {
    element: field(label, name, input, hint, h("div", "picker", input, list)),
    choice,
    id: () => choice().id,
    isBlank: () => !input.value.trim(),
  };
}
