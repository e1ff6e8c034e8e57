// The grants of an actor, a group or a role that hold only on a resource or within a tenant below.

import { query } from "../../api/client.js";
import { cannotShare, named, shareable } from "../../api/resources.js";
import { href } from "../../router.js";
import { addButton, rowButton } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { list } from "../../ui/list.js";
import { findRoles, picker } from "../../ui/picker.js";
import { empty } from "../../ui/states.js";
import { entity, link } from "../../ui/text.js";
import { DATES } from "../grants.js";
import { resourceField } from "../resources/picker.js";
import { revocable, revoke } from "../revocation.js";
import { tenantTree } from "../switcher.js";
import { grantScoped, SCOPED_GRANTS, whereOf } from "./changes.js";

/** @param {Place} place @param {Named} grantee */
function grantOnResource(place, grantee) {
  const [role, resource] = [picker("Role", "roleId", findRoles), resourceField(place)];
  grantScoped(place, `Grant ${grantee.name} a role on a resource`, [role.element, resource.element], (values) => ({
    grantee,
    role: role.choice(),
    scope: { resource: resource.ref(values) },
  }));
}

/** @param {Place} place @returns {import("../../ui/picker.js").Source} */
const findTenantsBelow = (place) => async (search) => {
  const { branches, more } = await tenantTree(null);
  // With only a part of the tree at hand, the server has to tell what lies below.
  if (more) return (await tenantTree(search)).branches.filter(({ id }) => id !== place.tenant.id).slice(0, 20);
  const inside = new Set([place.tenant.id]);
  const below = branches.filter(({ id, parent }) => parent && inside.has(parent.id) && inside.add(id));
  const text = search?.toLowerCase() ?? "";
  return below
    .filter(({ name, externalId }) => `${name} ${externalId ?? ""}`.toLowerCase().includes(text))
    .slice(0, 20);
};

/** @param {Place} place @param {Named} grantee */
function grantWithinTenant(place, grantee) {
  const role = picker("Role", "roleId", findRoles);
  const tenant = picker("Tenant", "withinTenantId", findTenantsBelow(place), {
    hint: `One below ${place.tenant.name}. The role applies there and below, and that tenant's activity shows the grant.`,
  });
  grantScoped(place, `Grant ${grantee.name} a role within a tenant`, [role.element, tenant.element], () => ({
    grantee,
    role: role.choice(),
    scope: { withinTenantId: tenant.id() },
  }));
}

/** @param {ScopedGrant} grant */
function where(grant) {
  const { resource, within } = grant;
  if (resource) return [`on the ${resource.type} `, link(named(resource))];
  return within ? ["within the tenant ", h("a", { href: href("", {}, within.id) }, within.name)] : whereOf(grant);
}

/** @param {Place} place @param {"actor" | "group" | "role"} kind @param {Named} owner */
export async function scopedGrants(place, kind, owner) {
  const document = `query($id: ID!, $after: String) {
    owner: ${kind}(id: $id) { scopedGrants(first: 50, after: $after) { ${SCOPED_GRANTS} } }
  }`;
  const subject = (/** @type {ScopedGrant} */ grant) => (kind === "role" ? grant.grantee : grant.role);
  /** @type {Set<string>} */
  const shared = new Set();

  /** @param {ScopedGrant} grant */
  const denied = ({ resource, within }) =>
    resource
      ? !shared.has(resource.id) && cannotShare(resource)
      : (place.lacks("grants:write") ?? (!within && "You may not see where it applies."));
  /** @param {ScopedGrant} grant */
  const control = (grant) =>
    rowButton("Revoke", `${subject(grant).name} ${whereOf(grant)}`, () => revoke(place, [grant]), denied(grant));

  // Someone may share a resource without any tenant-wide right to grant, so the server judges that.
  const actions = kind !== "role" && [
    addButton("Grant on a resource", () => grantOnResource(place, owner), place.lacks("roles:read")),
    kind === "actor" &&
      place.offers.tenantsBelow &&
      addButton(
        "Grant within a tenant",
        () => grantWithinTenant(place, owner),
        place.lacks("grants:write", "roles:read"),
      ),
  ];
  const grants = await list({
    about: `These apply only on one resource${kind === "group" || !place.offers.tenantsBelow ? "" : " or within one tenant"}, and below it.`,
    actions,
    async load({ after }) {
      /** @type {Page<ScopedGrant>} */
      const page = (await query(document, { id: owner.id, after })).owner.scopedGrants;
      const resources = page.nodes.flatMap(({ resource }) => resource ?? []);
      for (const id of await shareable(place, resources)) shared.add(id);
      return page;
    },
    columns: [
      [kind === "role" ? "Granted to" : "Role", (grant) => entity(subject(grant), where(grant))],
      ...DATES,
      ["Actions", control, "controls"],
    ],
    bulk: revocable(place, denied),
    none: empty("resource", kind === "role" ? "No grants on resources" : "No roles on resources"),
  });
  return h("div", "scoped", grants);
}
