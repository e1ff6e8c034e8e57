// The frame around every view: the tenant, the menu and the viewer.

import { root } from "../api/session.js";
import { href, route } from "../router.js";
import { button, toasts } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { entity } from "../ui/text.js";
import { EVERYDAY, MORE } from "./sections.js";
import { logo, signOut } from "./sign-in.js";
import { openSwitcher } from "./switcher.js";

export const main = h("main", { id: "content", tabindex: -1 });
const sidebar = h("aside", "sidebar");
const skip = h("button", { class: "button skip", onclick: () => main.focus() }, "Skip to the content");

const further = h("div");
/** It stays as the viewer left it, from one view to the next. */
const more = h("details", {}, h("summary", {}, icon("next"), "More"), further);
let shownTo = "";

const toggle = h(
  "button",
  { class: "button quiet toggle", "aria-label": "Menu", "aria-expanded": "false" },
  icon("menu"),
);
toggle.addEventListener("click", () => unfold(toggle.ariaExpanded !== "true"));

/** On a narrow screen the menu is folded away. @param {boolean} open */
function unfold(open) {
  toggle.ariaExpanded = String(open);
}

sidebar.addEventListener("keydown", (event) => {
  if (event.key !== "Escape" || toggle.ariaExpanded !== "true") return;
  unfold(false);
  toggle.focus();
});

function markSection() {
  for (const link of sidebar.querySelectorAll("[data-section]"))
    link.ariaCurrent = link.getAttribute("data-section") === route().section ? "page" : null;
  more.open ||= Boolean(further.querySelector("[aria-current]"));
}

/** Needs no reply from the server, so the menu answers a click at once. */
export function followRoute() {
  unfold(false);
  markSection();
}

/** @param {Place} place */
export const suspension = ({ tenant }) =>
  tenant.suspended &&
  h("p", "banner", icon("alert"), `${tenant.name} is suspended. Everyone in it, and below it, is denied everything.`);

/** @param {Place} place */
export function showShell(place) {
  const { tenant, viewer } = place;
  /** @param {import("./sections.js").Section} section */
  function link(section) {
    const denied = place.lacks(...section.needs);
    const state = { href: href(section.path), "data-section": section.path, title: denied };
    return h("a", state, icon(section.icon), h("span", {}, section.title), denied && icon("lock"));
  }
  const offered = MORE.filter(
    ({ path, needs, offered }) => path === route().section || (!place.lacks(...needs) && (offered?.(place) ?? true)),
  );
  if (viewer.id !== shownTo) more.open = place.operator;
  shownTo = viewer.id;
  fill(
    further,
    offered.map(link),
    place.operator && h("a", { href: new URL("graphiql", root).href }, icon("code"), h("span", {}, "GraphiQL")),
  );
  fill(
    sidebar,
    h(
      "button",
      { class: "switcher", "aria-label": `Switch tenant: ${tenant.name}`, onclick: () => openSwitcher(place) },
      logo(),
      h("span", "name", tenant.name),
      icon("select"),
    ),
    toggle,
    h("nav", { "aria-label": "Sections" }, EVERYDAY.map(link), more),
    h("div", "viewer", entity(viewer), button("", signOut, { kind: "quiet", icon: "leave", label: "Sign out" })),
  );
  markSection();
  if (!main.isConnected) fill(document.body, h("div", "shell", skip, sidebar, main), toasts);
}
