// Draws the view that the URL names.

import { Fault, query } from "./api/client.js";
import { enter, memberships } from "./api/place.js";
import { credential, setCredential } from "./api/session.js";
import { href, redirect, route, startRouter } from "./router.js";
import { fill, h } from "./ui/dom.js";
import { failure, loading } from "./ui/states.js";
import { undoNotice, withdrawUndo } from "./ui/undo.js";
import { callback } from "./views/callback.js";
import { INVITATION, invitation } from "./views/invitation.js";
import { firstSection, SECTIONS } from "./views/sections.js";
import { followRoute, main, showShell, suspension } from "./views/shell.js";
import { chooseTenant, signIn, stranded } from "./views/sign-in.js";

let current = new AbortController();

/** @param {boolean} quietly */
async function draw(quietly) {
  current.abort();
  const { signal } = (current = new AbortController());
  if (location.pathname === INVITATION) return invitation();
  if (!credential()) {
    withdrawUndo();
    return signIn();
  }
  const { tenant, section, id } = route();
  followRoute();
  if (!quietly) {
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    fill(main.isConnected ? main : document.body, loading());
  }
  let inShell = false;
  try {
    if (!tenant) return await land(signal);
    const place = await enter(tenant, id, signal);
    if (signal.aborted) return;
    if (!section) return await redirect(href(firstSection(place)));
    showShell(place);
    inShell = true;
    const views = SECTIONS.find(({ path }) => path === section);
    const view = id ? views?.detail : views?.view;
    if (!view) throw new Fault("NOT_FOUND", "There is no such page.");
    const content = await view(place);
    if (!signal.aborted) show([suspension(place), content], quietly);
  } catch (error) {
    if (signal.aborted) return;
    if (error instanceof Fault && error.code === "UNAUTHENTICATED" && !(await signedInElsewhere())) {
      setCredential(null);
      withdrawUndo();
      signIn(error.message);
    } else if (inShell) show(failedView(error), false);
    else stranded(error);
  }
}

/** @param {unknown} error */
function failedView(error) {
  const { section, id } = route();
  const list = id && SECTIONS.find(({ path }) => path === section);
  const back = list && h("a", { class: "button quiet", href: href(list.path) }, `Back to ${list.title}`);
  return h(
    "div",
    "instead",
    failure(error, () => draw(false), "h1"),
    back,
  );
}

/** A person is also turned away from a tenant in which they have no user. */
async function signedInElsewhere() {
  return Boolean(route().tenant) && (await memberships().catch(() => [])).length > 0;
}

/** Without a tenant in the URL, the caller's own; a person with several has to choose. @param {AbortSignal} signal */
async function land(signal) {
  const choices = await memberships();
  if (signal.aborted) return;
  if (choices.length > 1) return chooseTenant(choices);
  const { tenant } = await enter("", "", signal);
  // Whoever runs several tenants starts from their tree.
  const { tenants } = await query("{ tenants(first: 2) { nodes { id } } }");
  if (!signal.aborted) await redirect(href(tenants.nodes.length > 1 ? "tenants" : "", {}, tenant.id));
}

/** @param {Child} content @param {boolean} quietly */
function show(content, quietly) {
  const focused = document.activeElement;
  fill(main, undoNotice, content);
  const heading = main.querySelector("h1");
  document.title = `${heading?.textContent} · rolegate`;
  if (!quietly) scrollTo(0, 0);
  const tab = main.querySelector(".tabs [aria-current]");
  // On a narrow screen the open tab may lie beyond the edge.
  if (tab?.parentElement) tab.parentElement.scrollLeft = tab.getBoundingClientRect().right - innerWidth / 2;
  if (document.querySelector("dialog[open]")) return;
  // Whoever works by keyboard goes on from the same control, if it is still there.
  const controls = /** @type {NodeListOf<HTMLElement>} */ (main.querySelectorAll("a, button"));
  const same = [...controls].find(
    (each) => each.textContent === focused?.textContent && each.ariaLabel === focused.ariaLabel,
  );
  ((quietly && same) || heading)?.focus({ preventScroll: true });
}

startRouter(draw);
if (route().tenant === "callback") callback();
else draw(false);
