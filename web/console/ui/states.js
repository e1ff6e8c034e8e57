// What stands in for content: loading, empty and failed.

import { Fault } from "../api/client.js";
import { refresh } from "../router.js";
import { button } from "./controls.js";
import { fill, h, messageOf } from "./dom.js";
import { icon } from "./icons.js";

export const loading = () =>
  h(
    "div",
    { class: "loading", role: "progressbar", "aria-label": "Loading" },
    [1, 2, 3, 4, 5].map(() => h("div")),
  );

/**
 * @param {import("./icons.js").Icon} symbol @param {string} title @param {Child} [text]
 * @param {Child} [action] @param {"h1" | "strong"} [level]
 */
export const empty = (symbol, title, text, action, level = "strong") =>
  h(
    "div",
    "empty",
    h("span", "tile", icon(symbol)),
    h(level, { tabindex: -1 }, title),
    text && h("p", {}, text),
    action,
  );

/** @param {unknown} error @param {() => unknown} retry @param {"h1" | "strong"} [level] */
export function failure(error, retry, level) {
  const code = error instanceof Fault ? error.code : "";
  const text = messageOf(error);
  if (code === "FORBIDDEN") return empty("lock", "You cannot see this", text, null, level);
  if (code === "NOT_FOUND") return empty("search", "Not found", text, null, level);
  const action = code === "UNAUTHENTICATED" ? button("Sign in again", refresh) : button("Try again", retry);
  return h("div", { class: "failed", role: "alert" }, empty("alert", "This could not be loaded", text, action, level));
}

/**
 * A part of a page that loads by itself. Of overlapping loads, the last to start is shown.
 * @param {() => Promise<Child>} load
 */
export function region(load) {
  const element = h("div", "region", loading());
  let latest = 0;
  async function reload() {
    const turn = ++latest;
    element.ariaBusy = "true";
    const content = await load().catch((error) => failure(error, reload));
    if (turn !== latest) return;
    element.ariaBusy = null;
    fill(element, content);
  }
  return { element, reload };
}
