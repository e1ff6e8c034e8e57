// The frame around every view: the tenant, the menu and the viewer.

import { root } from "../api/session.js";
import { href, route } from "../router.js";
import { button, toasts } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { entity } from "../ui/text.js";
import { SECTIONS } from "./sections.js";
import { logo, signOut } from "./sign-in.js";
import { openSwitcher } from "./switcher.js";

export const main = h("main", { id: "content", tabindex: -1 });
const sidebar = h("aside", "sidebar");
const skip = h("button", { class: "button skip", onclick: () => main.focus() }, "Skip to the content");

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
}

/** Needs no reply from the server, so the menu answers a click at once. */
export function followRoute() {
  unfold(false);
  markSection();
}

/** @param {Place} place */
export const suspension = ({ tenant }) =>
  tenant.suspended &&
  h("p", "banner", icon("alert"), `${tenant.name} is suspended. Its actors, and those below, are denied everything.`);

/** @param {Place} place */
export function showShell(place) {
  const { tenant, viewer } = place;
  const links = SECTIONS.map((section) => {
    const denied = place.lacks(...section.needs);
    const state = { "data-section": section.path, title: denied };
    return [
      section.under && h("div", "under", section.under),
      h(
        "a",
        { href: href(section.path), ...state },
        icon(section.icon),
        h("span", {}, section.title),
        denied && icon("lock"),
      ),
    ];
  });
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
    h(
      "nav",
      { "aria-label": "Sections" },
      links,
      h("a", { href: new URL("graphiql", root).href, class: "last" }, icon("code"), h("span", {}, "GraphiQL")),
    ),
    h("div", "viewer", entity(viewer), button("", signOut, { kind: "quiet", icon: "leave", label: "Sign out" })),
  );
  markSection();
  if (!main.isConnected) fill(document.body, h("div", "shell", skip, sidebar, main), toasts);
}
