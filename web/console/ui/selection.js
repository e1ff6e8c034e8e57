// Ticking rows of a list, to act on all of them at once.

import { button, toast } from "./controls.js";
import { fill, h } from "./dom.js";

/** They go into one atomic request, which the server limits to about 400 small mutations. */
const MOST = 100;
const FULL = `You can select at most ${MOST} at a time.`;

/**
 * @template T
 * @typedef {object} Bulk
 * @property {(item: T) => string} key
 * @property {(item: T) => string} name
 * @property {(item: T) => string | false | undefined} [denied] Why it cannot be selected.
 * @property {[text: string, act: (items: T[]) => unknown, denied?: string | false][]} actions
 */

/** What is ticked stays so through a search, so that it can be gathered from several. @template T @param {Bulk<T>} bulk */
export function selection({ key, name, denied, actions }) {
  /** @type {Map<string, T>} */
  const chosen = new Map();
  /** @type {Map<HTMLInputElement, T>} */
  const boxes = new Map();
  const tally = h("span", { role: "status" });
  const all = h("input", { type: "checkbox", "aria-label": "Select all that are shown", onchange: tickAll });
  const buttons = h(
    "div",
    { class: "actions", hidden: true },
    actions.map(([text, act, denied]) => button(text, () => act([...chosen.values()]), { denied })),
    button("Clear", clear, { kind: "quiet", label: "Clear the selection" }),
  );

  function report() {
    for (const [box, item] of boxes) box.checked = chosen.has(key(item));
    const ticked = [...boxes.keys()].filter((box) => box.checked).length;
    all.checked = ticked > 0 && (ticked === boxes.size || chosen.size === MOST);
    all.indeterminate = ticked > 0 && !all.checked;
    buttons.hidden = chosen.size === 0;
    fill(tally, chosen.size > 0 && `${chosen.size} selected, of at most ${MOST}`);
  }

  /** @param {T[]} items @param {boolean} wanted */
  function tick(items, wanted) {
    for (const item of items) {
      if (!wanted) chosen.delete(key(item));
      else if (chosen.size < MOST) chosen.set(key(item), item);
    }
    if (wanted && items.some((item) => !chosen.has(key(item)))) toast(FULL, "alert");
    report();
  }

  function tickAll() {
    tick([...boxes.values()], all.checked);
  }

  function clear() {
    tick([...chosen.values()], false);
    all.focus();
  }

  /** @param {T} item */
  function cell(item) {
    const reason = denied?.(item);
    const state = { "aria-label": `Select ${name(item)}`, disabled: Boolean(reason), title: reason };
    const box = h("input", { type: "checkbox", ...state });
    box.addEventListener("change", () => tick([item], box.checked));
    if (!reason) boxes.set(box, item);
    return h("label", {}, box);
  }

  return {
    bar: h("div", { class: "selected", role: "group", "aria-label": "Selection" }, tally, buttons),
    report,
    /** For a table that replaces the one before. @returns {import("./list.js").Column<T>} */
    column() {
      boxes.clear();
      return [h("label", {}, all), cell, "tick"];
    },
  };
}

/** Some of the selected may be out of sight, so a dialog names them all. @param {string[]} names */
export const roster = (names) =>
  h(
    "ul",
    { class: "roster", tabindex: names.length > 6 && 0, "aria-label": "Selected" },
    names.map((name) => h("li", {}, name)),
  );
