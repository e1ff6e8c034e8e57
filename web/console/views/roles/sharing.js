// Shared, linked and protected roles: what the console says about them, and their part of a role's form.

import { hrefOf } from "../../router.js";
import { askFirst } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { checkField } from "../../ui/form.js";
import { count } from "../../ui/text.js";

export const COUNTS = "adoptedCount clashCount";

const SHARED_HINT = "Every tenant below, present and future, can grant it but not change it.";
const ADOPT_HINT = "Roles below with the same name, permissions and skills become this one, and keep their grants.";
const PROTECTED_HINT = "Nobody in a tenant can take it from its last holder there.";

/** Why sharing keeps the viewer from changing a role. @param {Place} place @param {Role} role */
export function sharingObstacle(place, { linked, shared }) {
  if (linked) return "This role is the application's, so it cannot be changed here.";
  return shared ? place.cannotCascade : undefined;
}

/** @param {Role} role */
export function sharingNote({ linked, shared, source }) {
  if (shared) return h("p", "sharing", "Every tenant below has this role, and a change here holds in all of them.");
  if (!linked) return null;
  return h(
    "p",
    "sharing",
    "This role is the application's. You can grant it here, but not change it. ",
    source && h("a", { href: hrefOf(source.id, source.tenant.id) }, `Open its source in ${source.tenant.name}`),
  );
}

/** @param {Place} place @param {Role} [role] Left out, a new one. */
export function sharingFields(place, role) {
  const fixed = role && !role.isCustom ? "A built-in role cannot be shared." : place.cannotCascade;
  const wasShared = role?.shared ?? false;
  const share = checkField("Shared", "shared", wasShared, SHARED_HINT, fixed);
  const adopt = checkField("Adopt copies", "adoptCopies", false, ADOPT_HINT);
  adopt.hidden = !wasShared;
  share.addEventListener("change", () => (adopt.hidden = !share.querySelector(":checked")));
  return {
    elements: [
      (wasShared || place.offers.tenantsBelow) && [share, adopt],
      checkField("Protected", "protected", role?.protected ?? false, PROTECTED_HINT),
    ],
    /** @param {Values} values */
    input(values) {
      const shared = fixed ? wasShared : Boolean(values.shared);
      return {
        shared,
        protected: Boolean(values.protected),
        ...(shared && values.adoptCopies && { adoptCopies: true }),
      };
    },
  };
}

/** @param {Role} role @param {{shared: boolean, protected: boolean}} next */
export async function askAboutSharing(role, next) {
  if (next.shared && !role.shared) await askFirst(`Share ${role.name}?`, SHARED_HINT, "Share it");
  if (role.shared && !next.shared) {
    const loss = "It will leave every tenant below. This is refused while one of them grants or includes it.";
    await askFirst(`Stop sharing ${role.name}?`, loss, "Stop sharing");
  }
  if (role.protected && !next.protected)
    await askFirst(`Unprotect ${role.name}?`, "A tenant will be able to remove its last holder.", "Unprotect it");
}

/** @param {string} done @param {Adoption} adoption */
export function withCounts(done, { adoptedCount, clashCount }) {
  if (typeof adoptedCount !== "number") return done;
  const clashes = `${count(clashCount ?? 0, "tenant has", "tenants have")} another role of its name or external id`;
  return `${done}. ${count(adoptedCount, "copy", "copies")} adopted; ${clashes}.`;
}
