// GraphiQL, under a bar that holds the key.

import { credential, root, setCredential } from "../console/api/session.js";
import { debounced, fill, h } from "../console/ui/dom.js";
import { keepAccessible } from "./accessibility.js";
import { EXAMPLES, GUARDED_EXAMPLE } from "./examples.js";
import { fetcher } from "./fetcher.js";

// The bundles announce themselves as globals, and look for the style nonce in one.
const page = /** @type {any} */ (window);
page.__webpack_nonce__ = /** @type {HTMLElement | null} */ (document.querySelector("link[nonce]"))?.nonce;

const key = h("input", { id: "key", type: "password", placeholder: "sk_int_…", autocomplete: "off" });
key.value = credential() ?? "";
const api = h(
  "select",
  { id: "api" },
  h("option", { value: "graphql" }, "rolegate"),
  h("option", { value: "gateway" }, "Guarded API"),
);
const hasGateway = document.querySelector("meta[name=gateway]") !== null;
if (hasGateway && location.search === "?api=gateway") api.value = "gateway";
const editor = h("main");
fill(
  document.body,
  h(
    "header",
    "bar",
    h("img", { alt: "", src: new URL("assets/console/logo.svg", root).href }),
    h("h1", {}, "rolegate"),
    hasGateway && h("label", { for: "api" }, "API"),
    hasGateway && api,
    h("label", { for: "key" }, "Key"),
    key,
    h("a", { href: new URL("console", root).href }, "Console"),
  ),
  editor,
);

const guardedStorage = {
  length: 0,
  /** @param {string} name */
  getItem: (name) => localStorage.getItem(`guarded:${name}`),
  /** @param {string} name @param {string} value */
  setItem: (name, value) => localStorage.setItem(`guarded:${name}`, value),
  /** @param {string} name */
  removeItem: (name) => localStorage.removeItem(`guarded:${name}`),
  clear() {
    for (const name of Object.keys(localStorage)) if (name.startsWith("guarded:")) localStorage.removeItem(name);
  },
};

function start() {
  keepAccessible(editor);
  const app = page.ReactDOM.createRoot(editor);
  const draw = () =>
    app.render(
      page.React.createElement(page.GraphiQL, {
        // A new function makes GraphiQL fetch the schema again, which needs the key.
        fetcher: fetcher.bind(null, api.value),
        // Each API has tabs of its own.
        storage: api.value === "gateway" ? guardedStorage : undefined,
        schema: credential() ? undefined : null,
        defaultTabs: (api.value === "gateway" ? [GUARDED_EXAMPLE] : EXAMPLES).map((query) => ({ query })),
        // Headers can hold a key, so they are never put in local storage.
        shouldPersistHeaders: false,
        defaultEditorToolsVisibility: false,
      }),
    );
  const drawSoon = debounced(draw);
  key.addEventListener("input", () => {
    setCredential(key.value.trim());
    drawSoon();
  });
  // GraphiQL keeps the storage that it began with, so the page is loaded again.
  api.addEventListener("change", () => (location.search = `api=${api.value}`));
  draw();
}

if (page.GraphiQL) start();
else
  fill(
    editor,
    h(
      "p",
      {},
      "GraphiQL could not be loaded. A server that was built without npm needs to reach the CDN from this browser.",
    ),
  );
