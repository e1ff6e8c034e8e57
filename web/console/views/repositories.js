// Repositories, their skills, and the choice of a tenant's default.

import { create, editor, found, mutate, PAGE, query, update } from "../api/client.js";
import { demand } from "../api/place.js";
import { href, hrefOf } from "../router.js";
import { addButton, button, rowButton } from "../ui/controls.js";
import { confirm, edit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { textField } from "../ui/form.js";
import { list } from "../ui/list.js";
import { facts, heading, tabs } from "../ui/page.js";
import { empty } from "../ui/states.js";
import { badge, count, entity, number, time } from "../ui/text.js";
import { history } from "./audit/feed.js";
import { SKILL_COLUMNS } from "./roles/skills.js";

const REPOSITORY = `id name externalId version lastModified { at } skills(first: 1) { totalCount }
  tenant { id name defaultRepository { id name } }`;

const REPOSITORIES = `query($after: String, $search: String) {
  tenant {
    repositories(first: 50, after: $after, search: $search, orderBy: NAME_ASC) {
      nodes { ${REPOSITORY} } totalCount ${PAGE}
    }
  }
}`;

const DETAILS = `query($id: ID!, $tenant: ID) { repository(id: $id, tenantId: $tenant) { ${REPOSITORY} } }`;

const SKILLS = `query($id: ID!, $after: String) {
  repository(id: $id) { skills(first: 100, after: $after) { nodes { id name externalId } totalCount ${PAGE} } }
}`;

/** @param {Repository} repository */
const isDefault = ({ id, tenant }) => tenant.defaultRepository?.id === id;

/** @param {Repository} repository */
const defaultBadge = (repository) => isDefault(repository) && badge("Default", "accent");

const newFields = () => [
  textField("Name", "name", { required: true }),
  textField("External id", "externalId", { hint: "Optional. The id by which your application knows it. Set once." }),
];

function createRepository() {
  edit({
    title: "New repository",
    content: newFields(),
    verb: "Create repository",
    async run({ name, externalId }) {
      const id = await create("Repository", { name, externalId: externalId || null });
      return id && hrefOf(id);
    },
    done: "Repository created",
  });
}

/** @param {Repository} repository */
function rename(repository) {
  const save = editor("Repository", repository);
  edit({
    title: "Rename repository",
    content: textField("Name", "name", { value: repository.name, required: true }),
    verb: "Save",
    run: ({ name }) => save({ name }),
    done: "Repository renamed",
  });
}

/** @param {Place} place @param {Repository} repository */
function makeDefault(place, { id, name, skills, tenant }) {
  const instead = tenant.defaultRepository ? `, and lose those of ${tenant.defaultRepository.name}` : "";
  const consequence = `Roles without a repository of their own will draw on its ${count(skills.totalCount, "skill")}${instead}.`;
  (instead ? confirm : edit)({
    title: `Make ${name} the default?`,
    content: h("p", {}, consequence),
    verb: "Make default",
    run: () => update("Tenant", place.tenant.id, { defaultRepositoryId: id }),
    done: "Default changed",
  });
}

/** @param {Place} place @param {Repository} repository */
function unsetDefault(place, { name }) {
  confirm({
    title: `Stop using ${name} as the default?`,
    content: "Roles without a repository of their own will give no skills, at once.",
    verb: "Unset default",
    run: () => update("Tenant", place.tenant.id, { defaultRepositoryId: null }),
    done: "Default unset",
  });
}

/** @param {Repository} repository */
function remove({ id, name, skills }) {
  confirm({
    title: `Delete ${name}?`,
    content: `This also deletes its ${count(skills.totalCount, "skill")}. It cannot be undone.`,
    verb: "Delete repository",
    async run() {
      await mutate("deleteRepository", { id: ["ID!", id] });
      return href("repositories");
    },
    done: "Repository deleted",
  });
}

/** @param {Repository} repository */
function addSkill({ id, name }) {
  edit({
    title: `New skill in ${name}`,
    content: newFields(),
    verb: "Add",
    run: ({ name, externalId }) => update("Repository", id, { addSkills: [{ name, externalId: externalId || null }] }),
    done: "Skill added",
  });
}

/** @param {Repository} repository @param {Named} skill */
function removeSkill(repository, skill) {
  confirm({
    title: `Delete ${skill.name}?`,
    content: "Every role that gives this skill loses it at once. This cannot be undone.",
    verb: "Delete skill",
    run: () => update("Repository", repository.id, { removeSkillIds: [skill.id] }),
    done: "Skill deleted",
  });
}

/** @param {Place} place @param {Repository} repository */
function skills(place, repository) {
  const denied = place.lacks("repositories:write");
  return list({
    about: "A role gives all of these, or a selection.",
    actions: addButton("Add a skill", () => addSkill(repository), denied),
    /** @returns {Promise<Page<Stored>>} */
    load: async ({ after }) => (await query(SKILLS, { id: repository.id, after })).repository.skills,
    columns: [
      ...SKILL_COLUMNS,
      ["Actions", (skill) => rowButton("Delete", skill.name, () => removeSkill(repository, skill), denied), "controls"],
    ],
    none: empty("skills", "No skills yet"),
  });
}

/** @param {Place} place */
export async function repositoryPage(place) {
  demand(place, "roles:read");
  /** @type {Repository} */
  const repository = found((await query(DETAILS, { id: place.id, tenant: place.tenant.id })).repository, "repository");
  const denied = place.lacks("repositories:write");
  const actions = [
    button("Rename", () => rename(repository), { denied }),
    isDefault(repository)
      ? button("Unset default", () => unsetDefault(place, repository), { denied })
      : button("Make default", () => makeDefault(place, repository), { denied }),
    button("Delete", () => remove(repository), {
      denied: denied || (isDefault(repository) && "The tenant's default cannot be deleted."),
    }),
  ];
  return [
    heading(repository.name, { within: "Repositories", badges: defaultBadge(repository), actions }),
    facts(repository),
    await tabs({ Skills: () => skills(place, repository), History: () => history(place, repository.id) }),
  ];
}

/** @param {Place} place */
export async function repositories(place) {
  demand(place, "roles:read");
  return [
    heading("Repositories", {
      about: "Sets of skills, which roles let an agent use.",
      actions: addButton("New repository", createRepository, place.lacks("repositories:write")),
    }),
    await list({
      search: "Search repositories",
      /** @returns {Promise<Page<Repository>>} */
      load: async (page) => (await query(REPOSITORIES, page)).tenant.repositories,
      columns: [
        ["Repository", (each) => entity(each, each.externalId, defaultBadge(each))],
        ["Skills", (each) => number(each.skills.totalCount), "number"],
        ["Last changed", (each) => time(each.lastModified.at), "wide date"],
      ],
      none: empty("skills", "No repositories yet", "Create one, add its skills, and make it the default."),
    }),
  ];
}
