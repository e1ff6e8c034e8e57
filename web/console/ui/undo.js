// The notice of a change that can be taken back. No timer removes it.

import { refresh } from "../router.js";
import { button, toasts } from "./controls.js";
import { fill, h, messageOf, newId } from "./dom.js";
import { icon } from "./icons.js";

/** What a dialog's `run` returns, where its notice is to offer Undo. */
export class Undoable {
  /** @param {string} done @param {() => Promise<string>} undo Returns what to say afterwards. @param {Child} [warning] */
  constructor(done, undo, warning) {
    this.done = done;
    this.undo = undo;
    this.warning = warning;
  }
}

/** It stands above every view, and is empty while there is nothing to undo. */
export const undoNotice = h("section", { class: "undo", "aria-label": "Last change", tabindex: -1 });

export const withdrawUndo = () => fill(undoNotice);

function dismiss() {
  withdrawUndo();
  document.querySelector("h1")?.focus({ preventScroll: true });
}

/** @param {string} words @param {Child} [action] @param {Child} [below] */
function announce(words, action, below) {
  const text = h("p", { id: newId() }, words);
  const buttons = h("div", "actions", action, button("Dismiss", dismiss, { kind: "quiet" }));
  fill(toasts);
  fill(undoNotice, icon("check"), text, buttons, below);
  undoNotice.setAttribute("aria-describedby", text.id);
  // Not the button, which an Enter that is still held from the dialog would press.
  undoNotice.focus({ preventScroll: true });
}

/** @param {Undoable} change */
export function offerUndo({ done, undo, warning }) {
  const refusal = h("p", { class: "notice bad", role: "alert" });
  async function attempt() {
    fill(refusal);
    try {
      const outcome = await undo();
      await refresh();
      // Another change may have put its own notice here meanwhile.
      if (undoNotice.contains(refusal)) announce(outcome);
    } catch (error) {
      fill(refusal, `This could not be undone. ${messageOf(error)}`);
    }
  }
  announce(done, button("Undo", attempt), [warning, refusal]);
}
