// The pages outside any tenant: signing in, and choosing where to go.

import { offers, startSignIn } from "../api/openid.js";
import { memberships } from "../api/place.js";
import { Fault } from "../api/client.js";
import { root, setCredential } from "../api/session.js";
import { home, redirect } from "../router.js";
import { button } from "../ui/controls.js";
import { dialog } from "../ui/dialog.js";
import { fill, h, messageOf } from "../ui/dom.js";
import { form, invalid, submitButton, textField } from "../ui/form.js";
import { icon } from "../ui/icons.js";
import { code } from "../ui/text.js";

const NOTICE = "rolegate.notice";
const LAST_PROVIDER = "rolegate.provider";

/** What the server chose the page's providers by. */
const asked = new URLSearchParams(location.search);

/** Leaves a message for the next page. @param {string} text */
export const leaveNotice = (text) => sessionStorage.setItem(NOTICE, text);

export function takeNotice() {
  const notice = sessionStorage.getItem(NOTICE);
  sessionStorage.removeItem(NOTICE);
  return notice;
}

/** @param {string} [id] None for the default provider. */
export function rememberProvider(id) {
  if (id) localStorage.setItem(LAST_PROVIDER, id);
  else localStorage.removeItem(LAST_PROVIDER);
}

/** Only a new page can offer other providers. @param {Values} choice */
function reloadWith(choice) {
  const url = new URL(location.href);
  url.hash = "";
  for (const name of ["provider", "tenant"]) url.searchParams.delete(name);
  for (const [name, value] of Object.entries(choice)) url.searchParams.set(name, value);
  location.replace(url);
}

export const logo = () => h("img", { class: "logo", alt: "", src: new URL("assets/console/logo.svg", root).href });

/** @param {string} title @param {Child} content @param {{about?: string, below?: Child}} [around] */
export function gate(title, content, { about, below } = {}) {
  document.title = `${title} · rolegate`;
  fill(
    document.body,
    h("main", "gate", logo(), h("h1", {}, title), about && h("p", "muted", about), h("div", "card", content), below),
  );
}

export function signOut() {
  setCredential(null);
  return redirect(home);
}

const signOutButton = () => button("Sign out", signOut, { kind: "quiet" });

/** @param {Values} values */
async function useKey(values) {
  const key = values.key.trim();
  const refused = invalid("key", "The server does not accept this key.");
  // Anything else cannot be put in a header.
  if (!/^[!-~]+$/.test(key)) throw refused;
  setCredential(key);
  try {
    await memberships();
  } catch (error) {
    setCredential(null);
    throw error instanceof Fault && error.code === "UNAUTHENTICATED" ? refused : error;
  }
  await redirect(location.href);
}

/** @param {Offer} offer @param {{kind?: string, afresh?: boolean}} [traits] */
export function providerButton(offer, { kind, afresh } = {}) {
  const text = `Continue with ${offer.name ?? new URL(offer.issuer).hostname}`;
  return form(null, submitButton(text, kind), () => startSignIn(offer, afresh));
}

function askForOrganisation() {
  const hint = "Its id or external id, which your administrator knows.";
  dialog("Find your organisation", (close) =>
    form(
      textField("Organisation", "tenant", { required: true, hint }),
      [button("Cancel", close), submitButton("Find")],
      ({ tenant }) => reloadWith({ tenant: tenant.trim() }),
    ),
  );
}

function forgetProvider() {
  rememberProvider();
  reloadWith({});
}

/** Why the page does not offer what its URL asked for. */
function absence() {
  if (offers.some(({ id }) => id)) return null;
  if (asked.get("provider")) return "That identity provider is no longer in use here.";
  return asked.get("tenant") ? "No organisation of that name has a sign-in of its own." : null;
}

/** @param {string | null} [notice] */
export function signIn(notice = takeNotice()) {
  const last = localStorage.getItem(LAST_PROVIDER);
  if (last && !asked.has("provider") && !asked.has("tenant")) {
    if (notice) leaveNotice(notice);
    return reloadWith({ provider: last });
  }
  if (last === asked.get("provider") && absence()) rememberProvider();
  const hint = ["The server prints one at its first start, and ", code("rolegate key create"), " makes another."];
  const key = textField("Key", "key", { type: "password", placeholder: "sk_int_…", required: true, hint });
  const offered = offers.length > 0;
  const content = [
    h("p", { class: "notice bad", role: "alert" }, notice ?? absence()),
    offers.map((offer, index) => providerButton(offer, { kind: index ? "" : "primary" })),
    offered && h("div", "or", "or"),
    form(key, submitButton("Sign in", offered ? "" : "primary"), useKey),
  ];
  const below = asked.has("provider")
    ? button("Sign in another way", forgetProvider, { kind: "quiet" })
    : button("Use your organisation's sign-in", askForOrganisation, { kind: "quiet" });
  gate("Sign in to rolegate", content, { below });
  if (!offered) key.querySelector("input")?.focus();
}

/** @param {Membership[]} choices */
export function chooseTenant(choices) {
  // Any tenant can take any name and add anyone, so only the id tells a namesake from the real one.
  const link = (/** @type {Membership} */ { tenantId, tenantName }) =>
    h(
      "a",
      { href: `${home}/${tenantId}` },
      h("span", "tile", icon("tenant")),
      h("div", {}, h("strong", {}, tenantName), h("div", "note", code(tenantId))),
      icon("next"),
    );
  const sorted = choices.toSorted((a, b) => a.tenantName.localeCompare(b.tenantName));
  gate("Choose a tenant", h("div", "menu", sorted.map(link)), {
    about: "You are in several. You can switch at any time.",
    below: signOutButton(),
  });
}

/** @param {unknown} error */
export function stranded(error) {
  const outOfReach = error instanceof Fault && ["UNAUTHENTICATED", "BAD_REQUEST", "NOT_FOUND"].includes(error.code);
  gate(
    outOfReach ? "This tenant cannot be opened" : "The console could not be loaded",
    [
      h("p", { role: "alert" }, outOfReach ? "It does not exist, or you may not see it." : messageOf(error)),
      outOfReach
        ? h("a", { class: "button primary", href: home }, "Go to your own tenant")
        : button("Try again", () => redirect(location.href), { kind: "primary" }),
    ],
    { below: signOutButton() },
  );
}
