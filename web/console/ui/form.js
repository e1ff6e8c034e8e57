// Fields, and a form that shows each error at the field which caused it.

import { Refusal } from "../api/client.js";
import { options } from "./controls.js";
import { fill, h, messageOf, newId } from "./dom.js";

const LOST_RACE =
  "Someone else changed this while you were editing. What you typed is kept: save again to apply it on top of their change.";

/**
 * @param {string} label
 * @param {string} names The input fields whose errors belong here, separated by spaces.
 * @param {HTMLElement} control @param {Child} [hint] @param {Child} [shown] What holds the control.
 */
export function field(label, names, control, hint, shown = control) {
  const id = (control.id = newId());
  control.setAttribute("aria-describedby", `${id}-error ${id}-hint`);
  return h(
    "div",
    { class: "field", "data-names": names },
    h("label", { for: id }, label),
    shown,
    h("p", { id: `${id}-error`, class: "error" }),
    h("p", { id: `${id}-hint`, class: "hint" }, hint),
  );
}

/** @typedef {{value?: string | null, hint?: Child, required?: boolean, type?: string, placeholder?: string, readonly?: boolean, class?: string}} Traits */

/** @param {string} label @param {string} name @param {Traits} [traits] */
export function textField(label, name, { hint, ...rest } = {}) {
  return field(label, name, h("input", { name, autocomplete: "off", spellcheck: "false", ...rest }), hint);
}

/** @param {string} label @param {string} name @param {Traits} [traits] */
export function codeField(label, name, { hint, value, ...rest } = {}) {
  return field(label, name, h("textarea", { name, class: "mono", rows: 3, spellcheck: "false", ...rest }, value), hint);
}

/** @param {string} label @param {string} name @param {Values} choices @param {string} [chosen] @param {Child} [hint] */
export function selectField(label, name, choices, chosen = "", hint) {
  return field(label, name, h("select", { name }, options(choices, chosen)), hint);
}

/**
 * A denied box is left out of the form's values, whether it is checked or not.
 * @param {string} label @param {string} name @param {boolean} checked @param {Child} [hint] @param {string | false} [denied]
 */
export function checkField(label, name, checked, hint, denied) {
  const box = h("input", { type: "checkbox", name, checked, disabled: Boolean(denied) });
  const element = field(label, name, box, [hint, denied && ` ${denied}`]);
  element.classList.add("check");
  return element;
}

/** @param {string} name @param {string} message */
export const invalid = (name, message) => new Refusal([{ code: "INVALID", message, field: [name] }]);

/** Strings, with their colon if they are keys; numbers; and braces. */
const JSON_TOKENS = /("(?:[^"\\]|\\.)*")(\s*:)?|-?\d[\d.eE+-]*|[{}]/g;

/** What `JSON.parse` would change without a word. @param {string} json Must be valid. */
function lossIn(json) {
  /** @type {Set<string>[]} */
  const open = [];
  for (const [token, string, colon] of json.matchAll(JSON_TOKENS)) {
    if (token === "{") open.unshift(new Set());
    else if (token === "}") open.shift();
    else if (colon && open[0].has(JSON.parse(string))) return `The key ${string} is there twice.`;
    else if (colon) open[0].add(JSON.parse(string));
    else if (!string && Math.abs(Number(token)) > Number.MAX_SAFE_INTEGER)
      return `${token} is too large for a browser to keep exactly.`;
  }
  return null;
}

/** @param {string} text @param {string} name @returns {object} */
export function jsonObject(text, name) {
  let value;
  try {
    value = JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw invalid(name, `This is not JSON: ${messageOf(error)}`);
  }
  if (value === null || typeof value !== "object" || Array.isArray(value))
    throw invalid(name, "This must be a JSON object.");
  const loss = lossIn(text);
  if (loss) throw invalid(name, loss);
  return value;
}

/**
 * Only what differs is sent, so that an edit leaves other people's changes alone.
 * @param {object} before @param {State} after
 */
export function changes(before, after) {
  const old = /** @type {State} */ (before);
  const differs = (/** @type {string} */ name) => JSON.stringify(old[name] ?? null) !== JSON.stringify(after[name]);
  return Object.fromEntries(Object.entries(after).filter(([name]) => differs(name)));
}

/** @param {HTMLFormElement} element @param {HTMLElement} notice @param {unknown} error */
function report(element, notice, error) {
  const errors = error instanceof Refusal ? error.errors : [{ code: "", message: messageOf(error) }];
  const fields = [...element.querySelectorAll(".field")];
  for (const { code, message, field: path } of errors) {
    const steps = (path ?? []).toReversed();
    const owner = steps
      .map((step) => fields.find((each) => each.getAttribute("data-names")?.split(" ").includes(step)))
      .find(Boolean);
    (owner?.querySelector(".error") ?? notice).append(code === "STALE_VERSION" ? LOST_RACE : message, " ");
    owner?.querySelector("[aria-describedby]")?.setAttribute("aria-invalid", "true");
  }
  const first = element.querySelector("[aria-invalid]");
  if (first instanceof HTMLElement) first.focus();
}

/** @param {Child} content @param {Child} buttons @param {(values: Values) => unknown} submit */
export function form(content, buttons, submit) {
  const notice = h("p", { class: "notice bad", role: "alert" });
  /** @param {SubmitEvent} event */
  async function onsubmit(event) {
    event.preventDefault();
    if (element.ariaBusy) return;
    for (const old of [notice, ...element.querySelectorAll(".error")]) fill(old);
    for (const old of element.querySelectorAll("[aria-invalid]")) old.removeAttribute("aria-invalid");
    element.ariaBusy = "true";
    try {
      const blank = [...element.querySelectorAll("input")].find((each) => each.required && !each.value.trim());
      if (blank) throw invalid(blank.name, "This cannot be empty.");
      // A half-typed date reads as empty, which would mean "never".
      const partial = [...element.querySelectorAll("input")].find((each) => each.validity.badInput);
      if (partial) throw invalid(partial.name, "Give a date that exists, and a time.");
      await submit(/** @type {Values} */ (Object.fromEntries(new FormData(element))));
    } catch (error) {
      report(element, notice, error);
    }
    element.ariaBusy = null;
  }
  const element = h("form", { novalidate: true, onsubmit }, content, notice, h("div", "buttons", buttons));
  return element;
}

/** @param {string} text */
export const submitButton = (text, kind = "primary") => h("button", { type: "submit", class: `button ${kind}` }, text);
