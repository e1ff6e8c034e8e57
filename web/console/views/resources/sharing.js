// Who has a role on a resource, from a grant on it or above it.

import { found, query } from "../../api/client.js";
import { cannotShare, named, refOf, shareable } from "../../api/resources.js";
import { addButton, rowButton } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { textField } from "../../ui/form.js";
import { list } from "../../ui/list.js";
import { findGrantees, findRoles, picker } from "../../ui/picker.js";
import { empty } from "../../ui/states.js";
import { badge, entity, link } from "../../ui/text.js";
import { DATES } from "../grants.js";
import { revocable, revoke } from "../revocation.js";
import { grantScoped, SCOPED_GRANTS } from "../scoped/changes.js";

const GRANTS = `query($id: ID!, $after: String) {
  node(id: $id) { ... on Resource { scopedGrants(first: 50, after: $after, inherited: true) { ${SCOPED_GRANTS} } } }
}`;

const ROLES = "nodes { role { id name externalId } }";
const KNOWN_ROLES = `query($id: ID!) {
  node(id: $id) { ... on Resource { scopedGrants(first: 100, inherited: true) { ${ROLES} } } }
}`;

/** @typedef {{element: Child, choice: (values: Values) => Named}} Chooser */

/** @param {string} text */
const typed = (text) => ({ id: text.trim(), name: text.trim() });

/** @param {Place} place @returns {Chooser} */
function granteeField(place) {
  const label = "Person, group or service account";
  if (!place.lacks("actors:read")) return picker(label, "granteeId", findGrantees);
  const element = textField(label, "granteeId", { required: true, hint: "Their external id, or their id." });
  return { element, choice: ({ granteeId }) => typed(granteeId) };
}

/** Whoever may not list roles is offered those that are granted here. @param {Place} place @param {Resource} resource @returns {Chooser} */
function roleField(place, { id }) {
  if (!place.lacks("roles:read")) return picker("Role", "roleId", findRoles);
  /** @type {import("../../ui/picker.js").Source} */
  async function suggest(search) {
    /** @type {ScopedGrant[]} */
    const grants = (await query(KNOWN_ROLES, { id })).node.scopedGrants.nodes;
    return [...new Map(grants.map(({ role }) => [role.id, role])).values()]
      .filter((role) => `${role.name} ${role.externalId}`.toLowerCase().includes(search?.toLowerCase() ?? ""))
      .map((role) => ({ id: role.id, name: role.externalId ?? role.id, description: role.name }));
  }
  const { element } = picker("Role", "roleId", suggest, { freeText: true, hint: "Its external id, or its id." });
  return { element, choice: ({ roleId }) => typed(roleId) };
}

/** @param {Place} place @param {Resource} resource */
export async function sharing(place, resource) {
  const denied = !(await shareable(place, [resource])).has(resource.id) && cannotShare(resource);
  const source = (/** @type {ScopedGrant} */ { resource: on }) => on && on.id !== resource.id && named(on);

  function add() {
    const [grantee, role] = [granteeField(place), roleField(place, resource)];
    grantScoped(place, `Share ${named(resource).name}`, [grantee.element, role.element], (values) => ({
      grantee: grantee.choice(values),
      role: role.choice(values),
      scope: { resource: refOf(resource) },
    }));
  }

  /** @param {ScopedGrant} grant */
  function holder(grant) {
    const above = source(grant);
    return entity(
      grant.grantee,
      [link(grant.role), above && [" on ", link(above)]],
      (above || !grant.resource) && badge("Inherited"),
    );
  }

  /** An inherited grant covers more than this resource, so it is revoked where it was made. @param {ScopedGrant} grant */
  function inherited(grant) {
    const above = source(grant);
    return (above || !grant.resource) && `Revoke it on ${above ? above.name : "the resource above"}.`;
  }

  /** @param {ScopedGrant} grant */
  function control(grant) {
    const subject = `${inherited(grant) ? "inherited " : ""}${grant.role.name} from ${grant.grantee.name}`;
    return rowButton("Revoke", subject, () => revoke(place, [grant]), inherited(grant) || denied);
  }

  const grants = await list({
    about: `The grants on it and above it. Roles granted for all of ${place.tenant.name} apply here too.`,
    actions: addButton("Grant a role", add, denied),
    /** @returns {Promise<Page<ScopedGrant>>} */
    load: async ({ after }) => found((await query(GRANTS, { id: resource.id, after })).node, "resource").scopedGrants,
    columns: [["Granted to", holder], ...DATES, ["Actions", control, "controls"]],
    bulk: !denied && revocable(place, inherited),
    none: empty("person", "Nobody has a role on this alone"),
  });
  return h("div", "scoped", grants);
}
