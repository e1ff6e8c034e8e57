// Grants a role on a resource, or within a tenant below.

import { everything, mutate, PAGE, query } from "../../api/client.js";
import { grantArguments, scopeOf } from "../../api/grants.js";
import { named, RESOURCE } from "../../api/resources.js";
import { edit } from "../../ui/dialog.js";
import { expiryField } from "../../ui/expiry.js";
import { askToRemoveExpiry } from "../grants.js";
import { askAboutRole } from "../roles/entries.js";

export const SCOPED_GRANTS = `nodes {
  role { id name } grantee { ... on Actor { id name } ... on Group { id name } }
  resource { ${RESOURCE} } within { id name } expiresAt created { at }
} totalCount ${PAGE}`;

/** @typedef {{grantee: Named, role: Named, scope: Scope}} Ends */

/** @param {ScopedGrant} grant */
export const whereOf = ({ resource, within }) =>
  resource ? `on ${named(resource).name}` : within ? `within ${within.name}` : "somewhere that you may not see";

/** @param {Ends} ends */
async function askAboutExpiry({ grantee, role, scope }) {
  const document = `query($id: ID!, $after: String) {
    owner: ${grantee.id.startsWith("grp_") ? "group" : "actor"}(id: $id) {
      scopedGrants(first: 1000, after: $after) {
        nodes { role { id } resource { type externalId } within { id } expiresAt } ${PAGE}
      }
    }
  }`;
  /** @type {ScopedGrant[]} */
  const held = await everything(async (after) => (await query(document, { id: grantee.id, after })).owner.scopedGrants);
  const same = held.find((each) => each.role.id === role.id && JSON.stringify(scopeOf(each)) === JSON.stringify(scope));
  await askToRemoveExpiry([{ grantee, role, expiresAt: same?.expiresAt }]);
}

/** @param {Place} place @param {string} title @param {Child} choices @param {(values: Values) => Ends} chosen */
export function grantScoped(place, title, choices, chosen) {
  const expires = expiryField();
  const informed = !place.lacks("roles:read", "actors:read");
  edit({
    title,
    content: [choices, expires.element],
    verb: "Grant",
    async run(values) {
      const ends = chosen(values);
      const expiresAt = await expires.instant();
      if (!expiresAt && informed) await askAboutExpiry(ends);
      if (!place.lacks("roles:read")) await askAboutRole(ends.role);
      // An expiry that could not be asked about is kept.
      const keepsExpiry = !expiresAt && !informed;
      return mutate("grantRole", {
        ...grantArguments(ends.grantee, ends.role, ends.scope),
        ...(!keepsExpiry && { expiresAt: ["DateTime", expiresAt] }),
      });
    },
    done: "Role granted",
  });
}
