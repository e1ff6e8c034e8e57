// Tenant-wide grants, from both ends: those of an actor or a group, and those of a role.

import { everything, mutate, PAGE, query } from "../api/client.js";
import { foresee, guarded } from "../guards/foresee.js";
import { addButton, rowButton } from "../ui/controls.js";
import { askFirst, confirm, edit } from "../ui/dialog.js";
import { expiryField } from "../ui/expiry.js";
import { list } from "../ui/list.js";
import { findGrantees, findRoles, picker } from "../ui/picker.js";
import { empty } from "../ui/states.js";
import { count, entity, expiry, roleBadges, time } from "../ui/text.js";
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

/** Granting a role again replaces its expiry. @param {Named} grantee @param {Named} role */
async function askAboutExpiry(grantee, role) {
  const document = `query($id: ID!, $after: String) {
    owner: ${grantee.id.startsWith("grp_") ? "group" : "actor"}(id: $id) {
      grants(first: 1000, after: $after) { nodes { role { id } expiresAt } ${PAGE} }
    }
  }`;
  /** @type {Grant[]} */
  const held = await everything(async (after) => (await query(document, { id: grantee.id, after })).owner.grants);
  await askToRemoveExpiry(grantee, role, held.find((each) => each.role.id === role.id)?.expiresAt);
}

/** @param {Named} grantee @param {Named} role @param {string | null} [until] */
export async function askToRemoveExpiry(grantee, role, until) {
  if (!until) return;
  const now = `${grantee.name} was granted ${role.name} until ${time(until).textContent}.`;
  await askFirst("Remove the expiry?", `${now} With no date, it will never expire.`, "Remove the expiry");
}

/** @param {string} title @param {Child} choice @param {() => [grantee: Named, role: Named]} ends */
function grant(title, choice, ends) {
  const expires = expiryField();
  edit({
    title,
    content: [choice, expires.element],
    verb: "Grant",
    async run() {
      const [grantee, role] = ends();
      const expiresAt = await expires.instant();
      if (!expiresAt) await askAboutExpiry(grantee, role);
      await askAboutRole(role);
      return mutate("grantRole", {
        granteeId: ["ID!", grantee.id],
        roleId: ["ID!", role.id],
        expiresAt: ["DateTime", expiresAt],
      });
    },
    done: "Role granted",
  });
}

/** @param {Grant} grant */
async function revoke({ role, grantee }) {
  let losers = grantee.name;
  if (grantee.id.startsWith("grp_")) {
    const { group } = await query("query($id: ID!) { group(id: $id) { members { totalCount } } }", { id: grantee.id });
    losers = `The ${count(group.members.totalCount, "member")} of ${grantee.name}`;
  }
  confirm({
    title: `Revoke ${role.name}?`,
    content: `${losers} will lose what it gives, at once, unless it also comes by another route.`,
    verb: "Revoke",
    run: () => mutate("revokeRole", { granteeId: ["ID!", grantee.id], roleId: ["ID!", role.id] }),
    done: "Role revoked",
  });
}

/** @param {Grant} grant */
function irrevocable({ role, grantee }) {
  if (role.key !== "account-member") return role.obstacles?.take;
  return !grantee.id.startsWith("grp_") && "Every actor holds this role.";
}

/** @param {Place} place @param {(grant: Grant) => Named} subject @returns {import("../ui/list.js").Column<Grant>[]} */
function terms(place, subject) {
  const denied = (/** @type {Grant} */ each) => place.lacks("grants:write") ?? irrevocable(each);
  return [
    ...DATES,
    ["Actions", (each) => rowButton("Revoke", subject(each).name, () => revoke(each), denied(each)), "controls"],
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
  function add() {
    const role = picker("Role", "roleId", guarded(place, findRoles, "give"));
    grant(`Grant a role to ${grantee.name}`, role.element, () => [grantee, role.choice()]);
  }
  return list({
    about:
      kind === "group"
        ? "Every member holds these roles, tenant-wide."
        : "The roles granted directly and tenant-wide. Groups may add more.",
    actions: addButton("Grant a role", add, place.lacks("grants:write", "roles:read")),
    load: loader(place, kind, grantee.id),
    columns: [
      ["Role", ({ role }) => entity(role, role.description, roleBadges(role))],
      ...terms(place, ({ role }) => role),
    ],
    none: empty("role", "No roles yet"),
  });
}

/** @param {Place} place @param {Role} role */
export function roleGrants(place, role) {
  function add() {
    const grantee = picker("Person, group or service actor", "granteeId", findGrantees);
    grant(`Grant ${role.name}`, grantee.element, () => [grantee.choice(), role]);
  }
  const denied =
    place.lacks("grants:write", "actors:read") ||
    (role.archived ? "An archived role cannot be granted." : role.obstacles?.give);
  return list({
    about: role.archived
      ? "Restoring the role brings these back."
      : "The actors and groups that it is granted to, tenant-wide.",
    actions: addButton("Grant this role", add, denied),
    load: loader(place, "role", role.id),
    columns: [["Granted to", ({ grantee }) => entity(grantee)], ...terms(place, ({ grantee }) => grantee)],
    none: empty("person", "It is granted to nobody"),
  });
}
