// Modal dialogs: to edit, and to ask before something is taken away or much is given.

import { Refusal } from "../api/client.js";
import { go, refresh } from "../router.js";
import { button, copyButton, toast } from "./controls.js";
import { h, newId } from "./dom.js";
import { form, submitButton } from "./form.js";
import { offerUndo, Undoable, withdrawUndo } from "./undo.js";

/** @param {string} title @param {(close: () => void) => Child} content */
export function dialog(title, content) {
  const id = newId();
  const element = h("dialog", { "aria-labelledby": id }, h("h2", { id }, title));
  element.addEventListener("close", () => element.remove());
  element.append(
    h(
      "div",
      {},
      content(() => element.close()),
    ),
  );
  document.body.append(element);
  element.showModal();
  return element;
}

/**
 * @typedef {object} Step
 * @property {string} title
 * @property {Child} content
 * @property {string} verb
 * @property {(values: Values) => Promise<unknown>} run May return the URL to go on to, or an `Undoable`.
 * @property {string | (() => string)} done A function, where it depends on what `run` found.
 */

/** @param {Step} step */
export function edit({ title, content, verb, run, done }, kind = "primary") {
  return dialog(title, (close) =>
    form(content, [button("Cancel", close), submitButton(verb, kind)], async (values) => {
      const next = await run(values);
      close();
      withdrawUndo();
      if (!(next instanceof Undoable)) toast(typeof done === "string" ? done : done());
      await (typeof next === "string" ? go(next) : refresh());
      if (next instanceof Undoable) offerUndo(next);
    }),
  );
}

/**
 * Interrupts a save with a question. Any answer but `verb` leaves the form as it was, unsaved.
 * Neither a held Enter nor the second half of a double click can say yes.
 * @param {string} title @param {string} consequence @param {string} verb @returns {Promise<void>}
 */
export function askFirst(title, consequence, verb) {
  return new Promise((resolve, reject) => {
    const question = dialog(title, (close) => {
      /** @param {MouseEvent} event */
      function onclick(event) {
        if (event.detail > 1) return;
        resolve();
        close();
      }
      const agree = h("button", { type: "button", class: "button danger", onclick }, verb);
      return h("div", "consequence", h("p", {}, consequence), h("div", "buttons", button("Go back", close), agree));
    });
    question.addEventListener("close", () => reject(new Refusal([])));
  });
}

/** Shows a secret, once. @param {string} title @param {string} noun @param {string} secret @param {Child} [before] */
export function reveal(title, noun, secret, before) {
  dialog(title, (close) =>
    h(
      "div",
      "fields",
      before,
      h("p", {}, `Copy the ${noun} now. Only its hash is stored, so it cannot be shown again.`),
      h("code", "secret", secret),
      h("div", "buttons", copyButton(secret, `Copy ${noun}`), button("Done", close, { kind: "primary" })),
    ),
  );
}

/** Cancel has the focus, so a stray Enter takes nothing away. @param {Step} step */
export function confirm(step) {
  const element = edit({ ...step, content: h("div", "consequence", step.content) }, "danger");
  // A list of names that scrolls would take it first.
  if (!element.querySelector("input")) element.querySelector("button")?.focus();
}
