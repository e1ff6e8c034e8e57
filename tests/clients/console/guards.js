// What the console disables because of the escalation guards, and that the server agrees with it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { keyOfNewActor } from "./support/browser.js";
import { expectDisabled, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

const ok = "{ userErrors { code message } }";
const role = (id, name, permissions, more = "skillAccess: {mode: SELECTED}") => {
  const entries = permissions.map((each) => `{name: "${each}"}`);
  const input = `tenantId: "acme", externalId: "${id}", name: "${name}", permissions: [${entries}], ${more}`;
  return `${id}: createRole(input: {${input}}) ${ok}`;
};
const WRITES = ["roles", "actors", "grants", "credentials", "tenants"].map((each) => `rolegate:${each}:write`);
const MANY = Array.from({ length: 1100 }, (_, index) => `a:${index}`);
await gateway.graphql(`mutation {
  ${role("editor", "Editor", WRITES)}
  ${role("overseer", "Overseer", [...WRITES, "rolegate:roles:read", "rolegate:actors:read"], "cascades: true")}
  ${role("local", "Local boss", ["*"])}
  ${role("many", "Many", MANY)}
  ${role("blank", "Blank", [])}
  ${role("skilled", "Skilled", ["invoice:read"], "skillAccess: {mode: ALL}")}
  readers: createGroup(input: {tenantId: "acme", name: "Readers", roleIds: ["invoice-reader"]}) ${ok}
  auditors: createGroup(input: {tenantId: "acme", name: "Auditors", externalId: "auditors", roleIds: ["auditor"]}) ${ok}
}`);

test("a help desk is offered only the roles and groups that it may hand out", async () => {
  const key = await keyOfNewActor(gateway, "acme", "Desk", ["help-desk"]);
  const { page, close, tab, open, type, pick, submit, see, dialog } = await visit("/acme/people/carol", key);
  await open("Grant a role");
  for (const [name, reason] of [
    ["Controller", "Controller gives invoice:*, which you do not hold."],
    ["Skilled", "Skilled gives the skill Draft reminders, which you do not hold."],
    ["Blank", "Blank has no permissions to compare, so you must hold it or * yourself."],
  ]) {
    await type("Role", name);
    await dialog.getByRole("option", { name: reason, disabled: true }).click({ force: true });
    await page.keyboard.press("Enter");
    assert.equal(await dialog.getByLabel("Role").getAttribute("aria-expanded"), "true");
  }
  await pick("Role", "Invoice reader");
  await submit("Grant");
  await see("Invoice reader");
  await expectDisabled(page, "Revoke Auditor", "Auditor gives rolegate:audit:read, which you do not hold.");
  await expectDisabled(page, "Deactivate", "The role Auditor gives rolegate:audit:read, which you do not hold.");

  await tab("Groups");
  await open("Add to a group");
  await dialog.getByLabel("Group").click();
  await dialog.getByRole("option", { name: "Finance", disabled: true }).waitFor();
  await pick("Group", "Readers");
  await submit("Add");
  await close();
});

test("a help desk offboards an accountant, but cannot take her over or bring her back", async () => {
  const key = await keyOfNewActor(gateway, "acme", "Desk", ["help-desk"]);
  const { page, close, open, type, submit, dialog } = await visit("/acme/people/alice", key);
  await open("Edit");
  assert.equal(await dialog.getByLabel("Email").isEditable(), false);
  await type("Name", "Alice Renamed");
  await submit("Save");
  await open("Deactivate");
  await submit("Deactivate");
  await expectDisabled(page, "Reactivate", "The role Accountant gives invoice:approve, which you do not hold.");
  await close();
});

test("the pages of a role, a group and a service actor disable what an editor may not give or take", async () => {
  const { page, close, open, type, dialog } = await visit("", await keyOfNewActor(gateway, "acme", "Ed", ["editor"]));
  const audit = "Auditor gives rolegate:audit:read, which you do not hold.";
  const check = "The role Decision client gives rolegate:check, which you do not hold.";
  for (const [path, names, reason] of [
    ["roles/auditor", ["Edit", "Archive", "Delete", "Remove rolegate:audit:read"], audit],
    ["roles/auditor?tab=includes", ["Remove Invoice reader"], audit],
    ["roles/controller?tab=grants", ["Grant this role"], "Controller gives invoice:*, which you do not hold."],
    ["roles/fax-operator", ["Restore"], "Fax operator gives fax:send, which you do not hold."],
    ["groups/auditors", ["Edit", "Delete"], `The role ${audit}`],
    ["groups/finance", ["Add a member"], "The role Accountant gives invoice:approve, which you do not hold."],
    ["services/billing?tab=keys", ["New key", "Delete"], check],
  ]) {
    await navigate(page, `acme/${path}`);
    for (const name of names) await expectDisabled(page, name, reason);
  }
  await navigate(page, "acme/roles/blank?tab=includes");
  await open("Include a role");
  await type("Role", "Controller");
  await dialog.getByRole("option", { name: "Controller", disabled: true }).waitFor();
  await close();
});

test("when the viewer's holdings cannot be read, the change is offered and the server refuses it", async () => {
  const { page, close, open, pick, press, dialog } = await visit(
    "",
    await keyOfNewActor(gateway, "acme", "Desk", ["help-desk"]),
  );
  await page.route("**/graphql", (route) =>
    route.request().postData().includes("effectiveSkills")
      ? route.fulfill({ json: { errors: [{ message: "Too slow." }] } })
      : route.fallback(),
  );
  await navigate(page, "acme/people/dave");
  await open("Grant a role");
  await pick("Role", "Controller");
  await press("Grant");
  await dialog.getByText("For this change you must hold").waitFor();
  await close();
});

test("what needs a cascading role or * is disabled without one", async () => {
  const local = await visit("/acme/roles", await keyOfNewActor(gateway, "acme", "Boss", ["local"]));
  await local.open("New role");
  assert.equal(await local.dialog.getByLabel("Applies in tenants below").count(), 0);
  await local.press("Cancel");
  await local.page.getByText("More", { exact: true }).click();
  await local.section("Tenants");
  await expectDisabled(local.page, "New tenant", "You need a role that also applies in the tenants below.");
  await local.close();

  const { page, close } = await visit("/acme/tenants", await keyOfNewActor(gateway, "acme", "Above", ["overseer"]));
  await expectDisabled(page, "Suspend Acme Europe", "You need the permission * to suspend, resume or delete a tenant.");
  assert(await page.getByRole("button", { name: "New tenant" }).isEnabled());
  await close();
});

/** For each kind of thing and of obstacle, a change that the obstacle disables. */
const CHANGES = {
  rol: {
    give: ({ id }, spare) => `grantRole(granteeId: "${spare.user}", roleId: "${id}")`,
    include: ({ id }, spare) => `updateRole(id: "${spare.role}", input: {includeIds: ["${id}"]})`,
    restore: ({ id, archived }) => archived && `restoreRole(id: "${id}")`,
    take: ({ id }) => `updateRole(id: "${id}", input: {description: "Changed"})`,
  },
  grp: {
    give: ({ id }, spare) => `updateGroup(id: "${id}", input: {addMemberIds: ["${spare.user}"]})`,
    take: ({ id }) => `deleteGroup(id: "${id}")`,
  },
  usr: {
    give: ({ id }) => `updateUser(id: "${id}", input: {email: "changed@example.com"})`,
    take: ({ id }) => `deleteActor(id: "${id}")`,
  },
  svc: {
    give: ({ id }) => `createCredential(actorId: "${id}")`,
    take: ({ id }) => `deleteActor(id: "${id}")`,
  },
};

/** Runs in the page, with the console's own modules. */
async function foreseen(tenant) {
  const { query } = await import("/assets/console/api/client.js");
  const { enter } = await import("/assets/console/api/place.js");
  const { foresee } = await import("/assets/console/guards/foresee.js");
  const place = await enter(tenant, "", new AbortController().signal);
  const lists = await query(`{ tenant {
    roles(first: 100) { nodes { id name archived { at } } }
    old: roles(filter: {archived: true}) { nodes { id name archived { at } } }
    groups { nodes { id name } }
    actors(first: 100) { nodes { id name } }
  } }`);
  return foresee(
    place,
    Object.values(lists.tenant).flatMap(({ nodes }) => nodes),
  );
}

for (const [tenantId, roleIds] of [
  ["acme", ["editor"]],
  ["acme", ["editor", "controller", "blank"]],
  ["acme", ["editor", "accountant", "auditor"]],
  ["acme", ["editor", "many"]],
  ["acme", ["local"]],
  ["acme-europe", ["overseer", "controller"]],
]) {
  test(`the server refuses all that is disabled in ${tenantId} for a holder of ${roleIds.join(", ")}`, async () => {
    const key = await keyOfNewActor(gateway, "acme", "Viewer", roleIds);
    const { createUser, createRole } = await gateway.graphql(
      `mutation($tenantId: ID, $name: String!) {
        createUser(input: {tenantId: $tenantId, name: $name}) { user { id } }
        createRole(input: {tenantId: $tenantId, name: $name, permissions: [{name: "spare"}]}) { role { id } }
      }`,
      { tenantId, name: `Spare for ${roleIds}` },
    );
    const spare = { user: createUser.user.id, role: createRole.role.id };
    const { page, close } = await visit(`/${tenantId}/why`, key);

    let refusals = 0;
    for (const thing of await page.evaluate(foreseen, tenantId)) {
      for (const [kind, change] of Object.entries(CHANGES[thing.id.slice(0, 3)])) {
        const grantsNothing = thing.archived && kind !== "restore" && kind !== "take";
        const mutation = thing.obstacles[kind] && thing.id !== spare.role && !grantsNothing && change(thing, spare);
        if (!mutation) continue;
        const response = await fetch(`${gateway.url}/graphql`, {
          method: "POST",
          headers: { authorization: `Bearer ${key}`, "content-type": "application/json", "rolegate-tenant": tenantId },
          body: JSON.stringify({ query: `mutation { it: ${mutation} ${ok} }` }),
        });
        const [refusal] = (await response.json()).data.it.userErrors;
        assert.equal(refusal?.code, "ESCALATION", `${kind} ${thing.name}: ${thing.obstacles[kind]}`);
        refusals++;
      }
    }
    assert(refusals > 0);
    await close();
  });
}
