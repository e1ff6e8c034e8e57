// One person or service actor.

import { editor, found, mutate, PAGE, query, send, update } from "../../api/client.js";
import { demand } from "../../api/place.js";
import { DEFAULT_PROVIDER, readProviders } from "../../api/providers.js";
import { foresee, guarded } from "../../guards/foresee.js";
import { href, route } from "../../router.js";
import { addButton, button, rowButton } from "../../ui/controls.js";
import { confirm, edit } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { changes, codeField, invalid, jsonObject, textField } from "../../ui/form.js";
import { icon } from "../../ui/icons.js";
import { list } from "../../ui/list.js";
import { facts, heading, tabs } from "../../ui/page.js";
import { picker, source } from "../../ui/picker.js";
import { empty } from "../../ui/states.js";
import { badge, code, count, entity, link } from "../../ui/text.js";
import { history } from "../audit/feed.js";
import { granteeGrants } from "../grants.js";
import { addMember, memberObstacle, removeMember } from "../groups.js";
import { managedElsewhere, MANAGER, managerButton } from "../managers.js";
import { entryColumns } from "../roles/permissions.js";
import { scopedGrants } from "../scoped/list.js";
import { SCOPED_COUNT, scopedSummary } from "../scoped/notes.js";
import { keys } from "./keys.js";
import { linkButton, pendingInvitation, providerField } from "./linking.js";
import { EXTERNAL_ID_HINT, kindOf, SUBJECT_HINT } from "./list.js";

const DETAILS = `query($id: ID!, $tenant: ID, $readable: Boolean!) {
  actor(id: $id, tenantId: $tenant) {
    id name externalId type active version lastModified { at }
    ... @include(if: $readable) {
      attributes
      ... on User { email subject userName provider { id name } invitation { id expiresAt } ${MANAGER} }
    }
  }
}`;

const findGroups = source("groups(first: 20, orderBy: NAME_ASC, search: $search)", MANAGER);

/** @param {Actor} actor */
const typeOf = (actor) => (actor.type === "USER" ? "User" : "ServiceActor");

/** @param {Actor} actor */
async function editActor(actor) {
  const save = editor(typeOf(actor), actor);
  // Changing what identifies an actor or feeds its conditions is a way to act as it.
  const locked = actor.obstacles?.give;
  const identifying = (/** @type {string} */ hint = "") => (locked ? { readonly: true } : { hint });
  const shown = JSON.stringify(actor.attributes, null, 2);
  const providers = actor.type === "USER" && !actor.subject && !locked ? await readProviders() : [];
  edit({
    title: `Edit ${actor.name}`,
    content: [
      textField("Name", "name", { value: actor.name, required: true }),
      locked && h("p", "banner", icon("lock"), `You can change only the name. ${locked}`),
      actor.type === "USER" && [
        textField("Email", "email", { value: actor.email, type: "email", ...identifying() }),
        providerField(providers, actor.provider?.id),
        !actor.subject && textField("Sign-in id", "subject", identifying(SUBJECT_HINT)),
      ],
      !actor.externalId && textField("External id", "externalId", identifying(EXTERNAL_ID_HINT)),
      codeField("Attributes", "attributes", {
        value: shown,
        ...identifying("A JSON object, which conditions see as subject.attributes."),
      }),
    ],
    verb: "Save",
    run(values) {
      const texts = Object.fromEntries(Object.entries(values).map(([name, value]) => [name, value || null]));
      // A condition may grant because an attribute is missing.
      if (!values.attributes.trim() && shown !== "{}") throw invalid("attributes", "To remove them all, write {}.");
      const attributes = values.attributes === shown ? actor.attributes : jsonObject(values.attributes, "attributes");
      return save(changes({ ...actor, providerId: actor.provider?.id }, { ...texts, attributes }));
    },
    done: "Changes saved",
  });
}

/** @param {Actor} actor */
async function holdings({ id }) {
  const document = `query($id: ID!) { actor(id: $id) { roles(effective: true) { totalCount } ${SCOPED_COUNT} } }`;
  const { roles, scopedGrants } = (await send(document, { id })).data?.actor ?? {};
  return roles ? count(roles.totalCount + (scopedGrants?.totalCount ?? 0), "role") : "roles";
}

/** @param {Actor} actor */
async function deactivate(actor) {
  confirm({
    title: `Deactivate ${actor.name}?`,
    content: `They cannot sign in and are denied everything, at once. They keep their ${await holdings(actor)} for when you reactivate them.`,
    verb: "Deactivate",
    run: () => update(typeOf(actor), actor.id, { active: false }),
    done: "Deactivated",
  });
}

/** @param {Actor} actor */
async function reactivate(actor) {
  edit({
    title: `Reactivate ${actor.name}?`,
    content: h("p", {}, `They can sign in again, with their ${await holdings(actor)}.`),
    verb: "Reactivate",
    run: () => update(typeOf(actor), actor.id, { active: true }),
    done: "Reactivated",
  });
}

/** @param {Actor} actor */
async function remove(actor) {
  confirm({
    title: `Delete ${actor.name}?`,
    content: `They lose their ${await holdings(actor)}, their groups and any keys, for good. What they did stays in Activity.`,
    verb: "Delete",
    async run() {
      await mutate("deleteActor", { id: ["ID!", actor.id] });
      return href(route().section);
    },
    done: "Deleted",
  });
}

/** @param {Place} place @param {Actor} actor */
function groups(place, actor) {
  const denied = place.lacks("grants:write");
  const document = `query($id: ID!, $after: String) {
    actor(id: $id) { groups(first: 50, after: $after) { nodes { id name description ${MANAGER} } totalCount ${PAGE} } }
  }`;
  function join() {
    /** @type {typeof findGroups} */
    const find = async (search) =>
      (await findGroups(search)).map((group) => ({ ...group, denied: managedElsewhere(place, group) }));
    const group = picker("Group", "id addMemberIds", guarded(place, find, "give"));
    addMember(`Add ${actor.name} to a group`, group.element, () => [group.id(), actor.id]);
  }
  return list({
    about: "They hold the roles of these groups.",
    actions: addButton("Add to a group", join, denied),
    /** @returns {Promise<Page<Group>>} */
    async load({ after }) {
      const page = (await query(document, { id: actor.id, after })).actor.groups;
      return { ...page, nodes: await foresee(place, page.nodes) };
    },
    columns: [
      ["Group", (group) => entity(group, group.description)],
      [
        "Actions",
        (group) =>
          rowButton(
            "Remove",
            `from ${group.name}`,
            () => removeMember(place, group, actor),
            memberObstacle(place, group, "take"),
          ),
        "controls",
      ],
    ],
    none: empty("group", "Not in any group"),
  });
}

/** @param {Place} place @param {Actor} actor */
async function permissions(place, { id, active }) {
  const document = `query($id: ID!, $after: String, $search: String) {
    actor(id: $id) { permissions(first: 100, after: $after, search: $search) { nodes { name condition } totalCount ${PAGE} } }
  }`;
  /** @param {Entry} entry */
  const why = ({ name }) =>
    h(
      "a",
      { class: "button quiet", href: href("why", { actor: id, permission: name }), "aria-label": `Why ${name}` },
      "Why",
    );
  return list({
    search: "Search permissions",
    /** @returns {Promise<Page<Entry>>} */
    load: async (page) => (await query(document, { id, ...page })).actor.permissions,
    columns: [...(await entryColumns(place)), ["Actions", why, "controls"]],
    none: empty(
      "key",
      active ? `No permissions for all of ${place.tenant.name}` : "No permissions",
      !active && "While deactivated, they are denied everything.",
    ),
  });
}

/** @param {Place} place */
export async function actorPage(place) {
  if (place.id !== place.viewer.id) demand(place, "actors:read");
  const variables = { id: place.id, tenant: place.tenant.id, readable: !place.lacks("actors:read") };
  /** @type {Actor} */
  const stored = found(
    (await query(DETAILS, variables)).actor,
    route().section === "services" ? "service account" : "person",
  );
  const [actor] = await foresee(place, [stored]);
  const scoped = await scopedSummary(place, actor);
  const isUser = actor.type === "USER";
  const denied = place.lacks("actors:write") ?? actor.obstacles?.take;
  const uneditable = place.lacks("actors:write", "actors:read") ?? denied;
  const actions = [
    button("Edit", () => editActor(actor), { denied: uneditable }),
    isUser && [linkButton(actor, uneditable), managerButton("User", actor, uneditable)],
    actor.active
      ? button("Deactivate", () => deactivate(actor), { denied })
      : button("Reactivate", () => reactivate(actor), { denied: denied ?? actor.obstacles?.give }),
    button("Delete", () => remove(actor), { denied }),
  ];
  return [
    heading(actor.name, {
      within: isUser ? "People" : "Service accounts",
      about: isUser ? actor.email : kindOf(actor),
      badges: !actor.active && badge("Deactivated", "warn"),
      actions,
    }),
    pendingInvitation(actor, denied),
    facts(actor, {
      Provider: actor.provider?.name ?? (actor.subject && DEFAULT_PROVIDER.name),
      "Sign-in id": actor.subject && code(actor.subject),
      "Managed by": actor.managedBy && link(actor.managedBy),
      "User name": actor.userName && code(actor.userName),
    }),
    await tabs(
      {
        Roles: () => scoped.above(granteeGrants(place, "actor", actor)),
        "Scoped grants": () => scopedGrants(place, "actor", actor),
        ...(!isUser && { Keys: () => keys(place, actor) }),
        Groups: () => groups(place, actor),
        Permissions: () => scoped.above(permissions(place, actor)),
        History: () => history(place, actor.id),
      },
      { "Scoped grants": scoped.offered },
      { "Scoped grants": "Roles on resources" },
    ),
  ];
}
