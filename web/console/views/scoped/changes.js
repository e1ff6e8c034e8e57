// Grants and revokes a role on a resource, or within a tenant below.

import { everything, mutate, PAGE, query } from "../../api/client.js";
import { named, refOf, RESOURCE } from "../../api/resources.js";
import { confirm, edit } from "../../ui/dialog.js";
import { expiryField } from "../../ui/expiry.js";
import { askToRemoveExpiry } from "../grants.js";
import { askAboutRole } from "../roles/entries.js";

export const SCOPED_GRANTS = `nodes {
  role { id name } grantee { ... on Actor { id name } ... on Group { id name } }
  resource { ${RESOURCE} } within { id name } expiresAt created { at }
} totalCount ${PAGE}`;

/** @typedef {{resource: ResourceRef} | {withinTenantId: string}} Scope */
/** @typedef {{grantee: Named, role: Named, scope: Scope}} Ends */

/** @param {ScopedGrant} grant @returns {Scope} */
const scopeOf = ({ resource, within }) =>
  resource ? { resource: refOf(resource) } : { withinTenantId: within?.id ?? "" };

/** The server refuses a null for the other kind of scope. @param {Ends} ends @returns {Parameters<typeof mutate>[1]} */
const parameters = ({ grantee, role, scope }) => ({
  granteeId: ["ID!", grantee.id],
  roleId: ["ID!", role.id],
  ...("resource" in scope
    ? { resource: ["ResourceRef!", scope.resource] }
    : { withinTenantId: ["ID!", scope.withinTenantId] }),
});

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
  await askToRemoveExpiry(grantee, role, same?.expiresAt);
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
      return mutate("grantRole", { ...parameters(ends), ...(!keepsExpiry && { expiresAt: ["DateTime", expiresAt] }) });
    },
    done: "Role granted",
  });
}

/** @param {ScopedGrant} grant */
export function revokeScoped(grant) {
  const { role, grantee } = grant;
  const losers = grantee.id.startsWith("grp_") ? `The members of ${grantee.name}` : grantee.name;
  confirm({
    title: `Revoke ${role.name} ${whereOf(grant)}?`,
    content: `${losers} will lose what it gives there and below, at once, unless it also comes by another route.`,
    verb: "Revoke",
    run: () => mutate("revokeRole", parameters({ grantee, role, scope: scopeOf(grant) })),
    done: "Role revoked",
  });
}
