// Groups and their members.

import { create, editor, found, mutate, PAGE, query, update } from "../api/client.js";
import { demand } from "../api/place.js";
import { foresee } from "../guards/foresee.js";
import { href, hrefOf } from "../router.js";
import { addButton, button, rowButton } from "../ui/controls.js";
import { confirm, edit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { changes, textField } from "../ui/form.js";
import { list } from "../ui/list.js";
import { facts, heading, tabs } from "../ui/page.js";
import { findActors, picker } from "../ui/picker.js";
import { empty } from "../ui/states.js";
import { ACTOR, actorEntity, chips, count, entity, link, number } from "../ui/text.js";
import { kindOf } from "./actors/list.js";
import { history } from "./audit/feed.js";
import { granteeActions } from "./bulk.js";
import { granteeGrants } from "./grants.js";
import { managedElsewhere, MANAGER, managerButton } from "./managers.js";
import { scopedGrants } from "./scoped/list.js";
import { keptOnResources, SCOPED_COUNT, scopedChip, scopedSummary } from "./scoped/notes.js";

const GROUPS = `query($after: String, $search: String, $withRoles: Boolean!) {
  tenant {
    groups(first: 50, after: $after, search: $search, orderBy: NAME_ASC) {
      nodes {
        id name description members(first: 1) { totalCount }
        ... @include(if: $withRoles) { grants(first: 3) { nodes { role { id name } } totalCount } ${SCOPED_COUNT} }
      }
      totalCount ${PAGE}
    }
  }
}`;

const DETAILS = `query($id: ID!, $tenant: ID) {
  group(id: $id, tenantId: $tenant) {
    id name description externalId version lastModified { at } members { totalCount } ${MANAGER}
  }
}`;

const MEMBERS = `query($id: ID!, $after: String, $search: String) {
  group(id: $id) { members(first: 50, after: $after, filter: {search: $search}) { nodes { ${ACTOR} } totalCount ${PAGE} } }
}`;

/** @param {Group} [group] */
const fields = (group) => [
  textField("Name", "name", { value: group?.name, required: true }),
  textField("Description", "description", { value: group?.description }),
  !group?.externalId &&
    textField("External id", "externalId", {
      hint: "Optional. What your directory or your application calls it. Set once.",
    }),
];

function createGroup() {
  edit({
    title: "New group",
    content: fields(),
    verb: "Create group",
    async run({ name, description, externalId }) {
      const id = await create("Group", { name, description: description || null, externalId: externalId || null });
      return id && hrefOf(id);
    },
    done: "Group created",
  });
}

/** @param {Group} group */
function editGroup(group) {
  const save = editor("Group", group);
  edit({
    title: "Edit group",
    content: fields(group),
    verb: "Save",
    run: ({ name, description, externalId }) =>
      save(changes(group, { name, description: description || null, ...(externalId && { externalId }) })),
    done: "Group saved",
  });
}

/** @param {Group} group */
function deleteGroup(group) {
  confirm({
    title: `Delete ${group.name}?`,
    content: `Its ${count(group.members.totalCount, "member")} will stay, but lose the roles that it gave. This cannot be undone.`,
    verb: "Delete group",
    async run() {
      await mutate("deleteGroup", { id: ["ID!", group.id] });
      return href("groups");
    },
    done: "Group deleted",
  });
}

/** @param {string} title @param {Child} content @param {() => [group: string, actor: string]} ends */
export function addMember(title, content, ends) {
  function run() {
    const [group, actor] = ends();
    return update("Group", group, { addMemberIds: [actor] });
  }
  edit({ title, content, verb: "Add", run, done: "Member added" });
}

/** @param {Place} place @param {Named} group @param {Named} actor */
export async function removeMember(place, group, actor) {
  confirm({
    title: `Remove ${actor.name} from ${group.name}?`,
    content: [
      h("p", {}, "They lose the group's roles at once, unless those also come by another route."),
      await keptOnResources(place, [actor], { leaving: group }),
    ],
    verb: "Remove",
    run: () => update("Group", group.id, { removeMemberIds: [actor.id] }),
    done: "Member removed",
  });
}

/** Why the viewer cannot add or remove a member. @param {Place} place @param {Group} group @param {"give" | "take"} kind */
export const memberObstacle = (place, group, kind) =>
  group.managedBy
    ? (managedElsewhere(place, group) ?? place.lacks("actors:write"))
    : (place.lacks("grants:write") ?? group.obstacles?.[kind]);

/** @param {Place} place @param {Group} group */
function members(place, group) {
  function add() {
    const actor = picker("Person or service account", "addMemberIds", findActors);
    addMember(`Add a member to ${group.name}`, actor.element, () => [group.id, actor.id()]);
  }
  return list({
    search: "Search members",
    actions: addButton("Add a member", add, memberObstacle(place, group, "give")),
    /** @returns {Promise<Page<Actor>>} */
    load: async (page) => (await query(MEMBERS, { id: group.id, ...page })).group.members,
    columns: [
      ["Member", actorEntity],
      ["Kind", kindOf, "wide"],
      [
        "Actions",
        (actor) =>
          rowButton(
            "Remove",
            actor.name,
            () => removeMember(place, group, actor),
            memberObstacle(place, group, "take"),
          ),
        "controls",
      ],
    ],
    none: empty("person", "No members yet"),
  });
}

/** @param {Place} place */
export async function groupPage(place) {
  demand(place, "actors:read");
  /** @type {Group} */
  const stored = found((await query(DETAILS, { id: place.id, tenant: place.tenant.id })).group, "group");
  const [group] = await foresee(place, [stored]);
  const scoped = await scopedSummary(place, group);
  const denied = place.lacks("actors:write") ?? group.obstacles?.take;
  const actions = [
    button("Edit", () => editGroup(group), { denied }),
    managerButton("Group", group, denied ?? place.lacks("grants:write")),
    button("Delete", () => deleteGroup(group), { denied }),
  ];
  return [
    heading(group.name, { within: "Groups", about: group.description, actions }),
    facts(group, { "Managed by": group.managedBy && link(group.managedBy) }),
    await tabs(
      {
        Members: () => members(place, group),
        Roles: () => scoped.above(granteeGrants(place, "group", group)),
        "Scoped grants": () => scopedGrants(place, "group", group),
        History: () => history(place, group.id),
      },
      { "Scoped grants": scoped.offered },
      { "Scoped grants": "Roles on resources" },
    ),
  ];
}

/** @param {Place} place */
export async function groups(place) {
  demand(place, "actors:read");
  const withRoles = !place.lacks("roles:read");
  return [
    heading("Groups", {
      about: "People who receive roles together.",
      actions: addButton("New group", createGroup, place.lacks("actors:write")),
    }),
    await list({
      search: "Search groups",
      /** @returns {Promise<Page<Group>>} */
      load: async (page) => (await query(GROUPS, { withRoles, ...page })).tenant.groups,
      columns: [
        ["Group", (group) => entity(group, group.description)],
        withRoles && [
          "Roles",
          (group) =>
            group.grants &&
            chips(
              group.grants.nodes.map(({ role }) => role),
              group.grants.totalCount,
              scopedChip(place, group),
            ),
          "wide",
        ],
        ["Members", (group) => number(group.members.totalCount), "number"],
      ],
      bulk: granteeActions(place, (amount) => count(amount, "group")),
      none: empty("group", "No groups yet", "Grant a role to a group, and every member holds it."),
    }),
  ];
}
