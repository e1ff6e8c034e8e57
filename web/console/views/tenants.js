// The tenants in reach: create, rename, suspend and delete.

import { create, editor, mutate, query, update } from "../api/client.js";
import { tenantObstacle } from "../guards/foresee.js";
import { href, parameter } from "../router.js";
import { addButton, rowButton, searchBox } from "../ui/controls.js";
import { confirm, edit } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { checkField, invalid, textField } from "../ui/form.js";
import { icon } from "../ui/icons.js";
import { table } from "../ui/list.js";
import { heading, toolbar } from "../ui/page.js";
import { empty, region } from "../ui/states.js";
import { badge, code, count } from "../ui/text.js";
import { indent, MORE_TENANTS, tenantTree } from "./switcher.js";

/** @param {Place} place @param {Tenant} parent */
function createTenant({ offers, operator }, parent) {
  edit({
    title: `New tenant under ${parent.name}`,
    content: [
      textField("Name", "name", { required: true }),
      operator &&
        textField("External id", "externalId", { hint: "Optional. The id by which your application knows it." }),
      offers.OCS && checkField("Add the OCS roles", "OCS", false),
      offers.TULIP && checkField("Add the Tulip roles", "TULIP", false),
    ],
    verb: "Create tenant",
    async run(values) {
      const catalogs = ["OCS", "TULIP"].filter((catalog) => values[catalog]);
      await create("Tenant", {
        parentId: parent.id,
        name: values.name,
        externalId: values.externalId || null,
        catalogs,
      });
    },
    done: "Tenant created",
  });
}

/** @param {Tenant} tenant */
function rename(tenant) {
  const save = editor("Tenant", tenant);
  const content = textField("Name", "name", { value: tenant.name, required: true });
  edit({ title: "Rename tenant", content, verb: "Save", run: ({ name }) => save({ name }), done: "Tenant renamed" });
}

/** @param {Tenant} tenant */
async function contents({ id }) {
  const { tenant } = await query(
    `query($id: ID) { tenant(id: $id) { actors { totalCount } roles { totalCount } children { totalCount } } }`,
    { id },
  );
  return {
    actors: count(tenant.actors.totalCount, "person or service account", "people and service accounts"),
    roles: count(tenant.roles.totalCount, "role"),
    children: tenant.children.totalCount,
  };
}

/** @param {Tenant} tenant */
async function suspend(tenant) {
  const { actors, children } = await contents(tenant);
  confirm({
    title: `Suspend ${tenant.name}?`,
    content: `Its ${actors}${children ? ", and those of every tenant below it," : ""} will be denied everything until you resume it. Nothing is deleted.`,
    verb: "Suspend",
    run: () => update("Tenant", tenant.id, { suspended: true }),
    done: "Tenant suspended",
  });
}

/** @param {Tenant} tenant */
function resume(tenant) {
  edit({
    title: `Resume ${tenant.name}?`,
    content: h("p", {}, "Everyone in it gets back all the access that they had."),
    verb: "Resume",
    run: () => update("Tenant", tenant.id, { suspended: false }),
    done: "Tenant resumed",
  });
}

/** @param {Place} place @param {Tenant} tenant */
async function remove(place, tenant) {
  const { actors, roles } = await contents(tenant);
  confirm({
    title: `Delete ${tenant.name}?`,
    content: [
      h("p", {}, `This deletes its ${actors} and ${roles}, with all groups and keys, for good. Its activity is kept.`),
      textField("Type its name to confirm", "confirmation"),
    ],
    verb: "Delete tenant",
    async run({ confirmation }) {
      if (confirmation.trim() !== tenant.name) throw invalid("confirmation", "That is not this tenant's name.");
      await mutate("deleteTenant", { id: ["ID!", tenant.id] });
      return tenant.id === place.tenant.id ? href("tenants", {}, place.viewer.tenant.id) : undefined;
    },
    done: "Tenant deleted",
  });
}

/** @param {Place} place */
export async function tenants(place) {
  const outranked = await tenantObstacle(place);
  /** @param {import("./switcher.js").Branch} tenant @param {Tenant[]} all */
  function controls(tenant, all) {
    const denied = !tenant.writable && `You need rolegate:tenants:write in ${tenant.name}.`;
    const own = tenant.id === place.viewer.tenant.id && "Nobody suspends or deletes their own tenant.";
    const inUse = all.some(({ parent }) => parent?.id === tenant.id) && "Delete the tenants below it first.";
    const shallow = !(place.visits && tenant.id !== place.viewer.tenant.id) && place.cannotCascade;
    return [
      rowButton("Add below", tenant.name, () => createTenant(place, tenant), denied || shallow),
      rowButton("Rename", tenant.name, () => rename(tenant), denied),
      tenant.suspended
        ? rowButton("Resume", tenant.name, () => resume(tenant), denied || own || outranked)
        : rowButton("Suspend", tenant.name, () => suspend(tenant), denied || own || outranked),
      rowButton("Delete", tenant.name, () => remove(place, tenant), denied || own || outranked || inUse),
    ];
  }
  /** @param {import("./switcher.js").Branch} tenant */
  const name = (tenant) =>
    h(
      "div",
      "entity",
      indent(tenant),
      h("span", "avatar", icon("tenant")),
      h(
        "div",
        "line",
        h("a", { href: href("", {}, tenant.id) }, tenant.name),
        tenant.suspended && badge("Suspended", "warn"),
      ),
    );

  const { element, reload } = region(async () => {
    const { branches, more } = await tenantTree(parameter("q") || null, true);
    if (branches.length === 0) return empty("search", "Nothing matches", "Try other words.");
    const rows = table(
      [
        ["Tenant", name],
        ["External id", ({ externalId }) => externalId && code(externalId), "wide"],
        ["Actions", (tenant) => controls(tenant, branches), "controls"],
      ],
      branches,
    );
    rows.element.classList.add("stacked");
    return [rows.element, h("div", "pager", more ? MORE_TENANTS : count(branches.length, "tenant"))];
  });
  await reload();
  return [
    heading("Tenants", {
      about: "Each has its own people and roles, and sees nothing of its neighbours.",
      actions: addButton(
        "New tenant",
        () => createTenant(place, place.tenant),
        place.lacks("tenants:write") ?? place.cannotCascade,
      ),
    }),
    toolbar(searchBox("Search tenants", reload)),
    element,
  ];
}
