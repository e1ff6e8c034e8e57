// Tenant-wide grants, from both ends: those of an actor or a group, and those of a role.

import { mutateAll, PAGE, query } from "../api/client.js";
import { grantMutation, stored } from "../api/grants.js";
import { foresee, guarded } from "../guards/foresee.js";
import { addButton, rowButton } from "../ui/controls.js";
import { askFirst, edit } from "../ui/dialog.js";
import { expiryField } from "../ui/expiry.js";
import { list } from "../ui/list.js";
import { findGrantees, findRoles, picker } from "../ui/picker.js";
import { empty } from "../ui/states.js";
import { entity, expiry, roleBadges, time } from "../ui/text.js";
import { revocable, revoke } from "./revocation.js";
import { askAboutRole } from "./roles/entries.js";
import { ROLE } from "./roles/list.js";

const GRANTS = `grants(first: 50, after: $after) {
  nodes { role { ${ROLE} } grantee { ... on Actor { id name } ... on Group { id name } } expiresAt created { at } }
  totalCount ${PAGE}
}`;

/** @type {import("../ui/list.js").Column<Grant>[]} */
export const DATES = [
  ["Granted", (each) => time(each.created.at), "wide date"],
  ["Expires", (each) => expiry(each.expiresAt), "date"],
];

/** Granting a role again replaces its expiry. @param {Assignment[]} held The stored grants that are made again. */
export async function askToRemoveExpiry(held) {
  const [first, ...others] = held.filter(({ expiresAt }) => expiresAt);
  if (!first?.expiresAt) return;
  const now = `${first.grantee.name} was granted ${first.role.name} until ${time(first.expiresAt).textContent}.`;
  const more = others.length > 0 ? ` The same goes for ${others.length} more.` : "";
  await askFirst("Remove the expiry?", `${now} With no date, it will never expire.${more}`, "Remove the expiry");
}

/** @param {Place} place @param {string} title @param {Child} choice @param {() => [grantees: Named[], role: Named]} ends @param {Child} [below] */
function grant({ tenant }, title, choice, ends, below) {
  const expires = expiryField();
  edit({
    title,
    content: [choice, expires.element, below],
    verb: "Grant",
    async run() {
      const [grantees, role] = ends();
      const grants = grantees.map((grantee) => ({ grantee, role }));
      const expiresAt = await expires.instant();
      if (!expiresAt) await askToRemoveExpiry(await stored(grants, tenant.id));
      await askAboutRole(role);
      await mutateAll(
        grants.map((each) => grantMutation("grantRole", each, { expiresAt: ["DateTime", expiresAt] })),
        tenant.id,
      );
    },
    done: "Role granted",
  });
}

/** @param {Place} place @param {Named[]} grantees @param {string} whom @param {Child} [names] */
export function grantTo(place, grantees, whom, names) {
  const role = picker("Role", "roleId", guarded(place, findRoles, "give"));
  grant(place, `Grant a role to ${whom}`, role.element, () => [grantees, role.choice()], names);
}

/** @param {Place} place @param {Grant} grant */
function irrevocable(place, { role, grantee }) {
  if (place.lacks("grants:write")) return place.lacks("grants:write");
  if (role.key !== "account-member") return role.obstacles?.take;
  return !grantee.id.startsWith("grp_") && "Everyone holds this role.";
}

/** @param {Place} place @param {(grant: Grant) => Named} subject @returns {import("../ui/list.js").Column<Grant>[]} */
function terms(place, subject) {
  const denied = (/** @type {Grant} */ each) => irrevocable(place, each);
  return [
    ...DATES,
    [
      "Actions",
      (each) => rowButton("Revoke", subject(each).name, () => revoke(place, [each]), denied(each)),
      "controls",
    ],
  ];
}

/** @param {Place} place @param {"actor" | "group" | "role"} kind @param {string} id */
function loader(place, kind, id) {
  const document = `query($id: ID!, $after: String) { owner: ${kind}(id: $id) { ${GRANTS} } }`;
  /** @param {{after: string | null}} page @returns {Promise<Page<Grant>>} */
  return async ({ after }) => {
    /** @type {Page<Grant>} */
    const page = (await query(document, { id, after })).owner.grants;
    const roles = await foresee(
      place,
      page.nodes.map(({ role }) => role),
    );
    return { ...page, nodes: page.nodes.map((each, index) => ({ ...each, role: roles[index] })) };
  };
}

/** @param {Place} place @param {"actor" | "group"} kind @param {Named} grantee */
export function granteeGrants(place, kind, grantee) {
  const add = () => grantTo(place, [grantee], grantee.name);
  return list({
    about: kind === "group" ? "Every member holds these roles." : "The roles granted directly. Groups may add more.",
    actions: addButton("Grant a role", add, place.lacks("grants:write", "roles:read")),
    load: loader(place, kind, grantee.id),
    columns: [
      ["Role", ({ role }) => entity(role, role.description, roleBadges(place, role))],
      ...terms(place, ({ role }) => role),
    ],
    bulk: !place.lacks("grants:write") && revocable(place, (/** @type {Grant} */ each) => irrevocable(place, each)),
    none: empty("role", `No roles for all of ${place.tenant.name}`),
  });
}

/** @param {Place} place @param {Role} role */
export function roleGrants(place, role) {
  function add() {
    const grantee = picker("Person, group or service account", "granteeId", findGrantees);
    grant(place, `Grant ${role.name}`, grantee.element, () => [[grantee.choice()], role]);
  }
  const denied =
    place.lacks("grants:write", "actors:read") ||
    (role.archived ? "An archived role cannot be granted." : role.obstacles?.give);
  return list({
    about: role.archived
      ? "Restoring the role brings these back."
      : `The people and groups that it is granted to, in all of ${place.tenant.name}.`,
    actions: addButton("Grant this role", add, denied),
    load: loader(place, "role", role.id),
    columns: [["Granted to", ({ grantee }) => entity(grantee)], ...terms(place, ({ grantee }) => grantee)],
    bulk: !place.lacks("grants:write") && revocable(place, (/** @type {Grant} */ each) => irrevocable(place, each)),
    none: empty("person", `It is granted to nobody for all of ${place.tenant.name}`),
  });
}
