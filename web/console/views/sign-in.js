// The pages outside any tenant: signing in, and choosing where to go.

import { provider, startSignIn } from "../api/openid.js";
import { memberships } from "../api/place.js";
import { Fault } from "../api/client.js";
import { root, setCredential } from "../api/session.js";
import { home, redirect } from "../router.js";
import { button } from "../ui/controls.js";
import { fill, h, messageOf } from "../ui/dom.js";
import { form, invalid, submitButton, textField } from "../ui/form.js";
import { icon } from "../ui/icons.js";
import { code } from "../ui/text.js";

const NOTICE = "rolegate.notice";

export const logo = () => h("img", { class: "logo", alt: "", src: new URL("assets/console/logo.svg", root).href });

/** @param {string} title @param {Child} content @param {{about?: string, below?: Child}} [around] */
function gate(title, content, { about, below } = {}) {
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

/** @param {string | null} [notice] */
export function signIn(notice = sessionStorage.getItem(NOTICE)) {
  sessionStorage.removeItem(NOTICE);
  const hint = ["The server prints one at its first start, and ", code("rolegate key create"), " makes another."];
  const key = textField("Key", "key", { type: "password", placeholder: "sk_int_…", required: true, hint });
  gate("Sign in to rolegate", [
    h("p", { class: "notice bad", role: "alert" }, notice),
    provider && [
      form(null, submitButton(`Continue with ${new URL(provider.issuer).hostname}`), startSignIn),
      h("div", "or", "or"),
    ],
    form(key, submitButton("Sign in", provider ? "" : "primary"), useKey),
  ]);
  if (!provider) key.querySelector("input")?.focus();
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
      h("p", { role: "alert" }, outOfReach ? "It does not exist, or is out of your reach." : messageOf(error)),
      outOfReach
        ? h("a", { class: "button primary", href: home }, "Go to your own tenant")
        : button("Try again", () => redirect(location.href), { kind: "primary" }),
    ],
    { below: signOutButton() },
  );
}
