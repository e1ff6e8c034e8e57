// The skills that a role gives, and the choice of its repository and selection.

import { editor, everything, PAGE, query } from "../../api/client.js";
import { button } from "../../ui/controls.js";
import { askFirst, edit } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { changes, checkField, selectField } from "../../ui/form.js";
import { list } from "../../ui/list.js";
import { empty, region } from "../../ui/states.js";
import { code, muted } from "../../ui/text.js";
import { sharingObstacle } from "./sharing.js";

/** @typedef {{repository: Named | null, effectiveRepository: Named | null, skillAccess: {mode: string, skillIds: string[]}}} Access */

const ACCESS = `query($id: ID!) {
  role(id: $id) { repository { id name } effectiveRepository { id name } skillAccess { mode skillIds } }
  tenant { defaultRepository { id name } }
}`;

const EFFECTIVE = `query($id: ID!, $after: String) {
  role(id: $id) { effectiveSkills(first: 100, after: $after) { nodes { id name externalId } totalCount ${PAGE} } }
}`;

const REPOSITORIES = `query($after: String) {
  tenant { repositories(first: 1000, after: $after, orderBy: NAME_ASC) { nodes { id name } ${PAGE} } }
}`;

const SKILLS = `query($id: ID!, $after: String) {
  repository(id: $id) { skills(first: 1000, after: $after) { nodes { id name } ${PAGE} } }
}`;

/** @type {import("../../ui/list.js").Column<Stored>[]} */
export const SKILL_COLUMNS = [
  ["Skill", ({ name }) => name],
  ["External id", ({ externalId }) => externalId && code(externalId)],
];

/** @param {Role} role @param {Access} access @param {Named | null} fallback */
async function choose(role, { repository, skillAccess }, fallback) {
  /** @type {Named[]} */
  const all = await everything(async (after) => (await query(REPOSITORIES, { after })).tenant.repositories);
  const sources = {
    "": `The tenant's default (${fallback?.name ?? "none"})`,
    ...Object.fromEntries(all.map(({ id, name }) => [id, name])),
  };
  const source = selectField("Repository", "repositoryId", sources, repository?.id);
  const mode = selectField("Skills", "skillAccess", { ALL: "All of them", SELECTED: "A selection" }, skillAccess.mode);
  const selection = region(async () => {
    const id = source.querySelector("select")?.value || fallback?.id;
    if (!id || mode.querySelector("select")?.value === "ALL") return null;
    /** @type {Named[]} */
    const offered = await everything(async (after) => (await query(SKILLS, { id, after })).repository.skills);
    if (offered.length === 0) return muted("This repository has no skills.");
    return h(
      "div",
      "fields",
      offered.map((skill) => checkField(skill.name, skill.id, skillAccess.skillIds.includes(skill.id))),
    );
  });
  for (const each of [source, mode]) each.addEventListener("change", selection.reload);
  await selection.reload();

  const save = editor("Role", role);
  edit({
    title: "Choose skills",
    content: [source, mode, selection.element],
    verb: "Save",
    async run(values) {
      const skillIds = Object.keys(values).filter((name) => name.startsWith("skl_"));
      const moved = changes({ repositoryId: repository?.id }, { repositoryId: values.repositoryId || null });
      const wasAll = skillAccess.mode === "ALL";
      if (values.skillAccess !== "ALL") return save({ ...moved, skillAccess: { mode: "SELECTED", skillIds } });
      // Sent again after a lost race, "all" would undo a selection that someone else has made.
      if (wasAll) return save(moved);
      await askFirst("Give every skill?", `${role.name} will give them all, and any added later.`, "Give every skill");
      return save({ ...moved, skillAccess: { mode: "ALL" } });
    },
    done: "Skills saved",
  });
}

/** @param {Place} place @param {Role} role */
export async function skills(place, role) {
  /** @type {{role: Access, tenant: {defaultRepository: Named | null}}} */
  const { role: access, tenant } = await query(ACCESS, { id: role.id });
  const amount = access.skillAccess.mode === "ALL" ? "Every skill" : "A selection of the skills";
  return list({
    about: access.effectiveRepository ? `${amount} in ${access.effectiveRepository.name}.` : "No repository is chosen.",
    actions: button("Choose skills", () => choose(role, access, tenant.defaultRepository), {
      denied: sharingObstacle(place, role) ?? place.lacks("repositories:write"),
    }),
    /** @returns {Promise<Page<Stored>>} */
    load: async ({ after }) => (await query(EFFECTIVE, { id: role.id, after })).role.effectiveSkills,
    columns: SKILL_COLUMNS,
    none: empty("skills", "It gives no skills", "Skills are what a role lets an agent use."),
  });
}
