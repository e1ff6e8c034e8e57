// The URL is the console's state: /console/<tenant>/<section>/<id>?<filters>.

import { root } from "./api/session.js";

export const home = new URL("console", root).pathname;

/** @type {(quietly: boolean) => Promise<void>} */
let draw = async () => {};

export function route() {
  const [tenant = "", section = "", id = ""] = location.pathname.slice(home.length + 1).split("/");
  return { tenant, section, id };
}

/** @param {string} path @param {Values} [parameters] @param {string} [tenant] */
export function href(path, parameters = {}, tenant = route().tenant) {
  const search = new URLSearchParams(parameters).toString();
  return `${home}/${tenant}/${path}${search && `?${search}`}`;
}

/** @type {Values} */
const SECTIONS = { rol: "roles", usr: "people", svc: "services", grp: "groups", rep: "repositories", res: "resources" };

/** The page of a thing, if its kind has one. @param {string} id @param {string} [tenant] */
export function hrefOf(id, tenant) {
  const section = SECTIONS[id.slice(0, 3)];
  return section && href(`${section}/${id}`, {}, tenant);
}

/** @param {string} name */
export const parameter = (name) => new URLSearchParams(location.search).get(name) ?? "";

/** Notes filters in the URL without drawing anew. @param {Values} values */
export function remember(values) {
  const url = new URL(location.href);
  for (const [name, value] of Object.entries(values)) {
    if (value) url.searchParams.set(name, value);
    else url.searchParams.delete(name);
  }
  history.replaceState(null, "", url);
}

/** @param {string} url */
export function go(url) {
  const samePage = new URL(url, location.href).pathname === location.pathname;
  history.pushState(null, "", url);
  return draw(samePage);
}

/** @param {string} url */
export function redirect(url) {
  history.replaceState(null, "", url);
  return draw(false);
}

/** Draws the view again, keeping the old one until the new one is ready. */
export const refresh = () => draw(true);

/** @param {typeof draw} drawView */
export function startRouter(drawView) {
  draw = drawView;
  // The page's links are relative to the URL that it was loaded at, which is about to change.
  const favicon = /** @type {HTMLLinkElement | null} */ (document.querySelector("link[rel=icon]"));
  favicon?.setAttribute("href", favicon.href);
  addEventListener("popstate", () => draw(false));
  addEventListener("click", (event) => {
    const link = event.target instanceof Element && event.target.closest("a");
    const modified = event.metaKey || event.ctrlKey || event.shiftKey || event.altKey;
    if (!link || modified || link.hash || link.origin !== location.origin || !link.pathname.startsWith(home)) return;
    event.preventDefault();
    link.closest("dialog")?.close();
    go(link.href);
  });
}
