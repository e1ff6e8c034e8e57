// Makes changes through the console's forms, and reads back what the server stored.
import assert from "node:assert/strict";
import { test } from "node:test";
import { gateway, visit } from "./support/demo.js";

async function read(kind, id, selection) {
  return (await gateway.graphql(`{ it: ${kind}(tenantId: "acme", id: "${id}") { ${selection} } }`)).it;
}

test("an error stands at its field, and a lost race keeps what was typed", async () => {
  const { close, open, type, press, submit, dialog } = await visit("/acme/roles/controller");
  const errorAt = (label) => dialog.locator(".field", { hasText: label }).locator(".error:not(:empty)").innerText();
  await open("Add permissions");
  await type("Permissions", "ledger:close");
  await type("Condition", "resource.id ==");
  await press("Add");
  assert.notEqual(await errorAt("A CEL expression"), "");
  await press("Cancel");

  await open("Edit");
  await type("Name", "Auditor");
  await press("Save");
  assert.match(await errorAt("Name"), /Auditor/);

  await type("Name", "Comptroller");
  await gateway.graphql(
    `mutation { updateRole(tenantId: "acme", id: "controller", input: {description: "Theirs"}) { userErrors { message } } }`,
  );
  await press("Save");
  await dialog.getByText("Someone else changed this").waitFor();
  assert.equal(await dialog.getByLabel("Name").inputValue(), "Comptroller");
  assert.equal((await read("role", "controller", "name")).name, "Controller");
  await submit("Save");
  assert.deepEqual(await read("role", "controller", "name description"), {
    name: "Comptroller",
    description: "Theirs",
  });
  await close();
});

test("a role's permissions, conditions, includes and skills are edited, and it is archived and restored", async () => {
  const { close, tab, open, type, pick, submit, see, dialog } = await visit("/acme/roles/help-desk");
  await open("Add permissions");
  await type("Permissions", "ticket:close\nticket:open");
  await submit("Add");
  await open("Edit ticket:close");
  await type("Condition", "resource.id == 'mine'");
  await submit("Save");
  await open("Remove ticket:open");
  await submit("Remove");
  await tab("Includes");
  await open("Include a role");
  await pick("Role", "Accountant");
  await submit("Include");
  await open("Remove Invoice reader");
  await submit("Remove");
  await tab("Skills");
  await open("Choose skills");
  await dialog.getByLabel("Forecast cash").check();
  await submit("Save");
  await open("Archive");
  await submit("Archive");
  await see("Archived");
  await open("Restore");
  await submit("Restore");

  const selection = `archived { at } permissions(search: "ticket") { nodes { name condition } }
    includes { nodes { name } } effectiveSkills { nodes { name } }`;
  assert.deepEqual(await read("role", "help-desk", selection), {
    archived: null,
    permissions: { nodes: [{ name: "ticket:close", condition: "resource.id == 'mine'" }] },
    includes: { nodes: [{ name: "Accountant" }] },
    effectiveSkills: { nodes: [{ name: "Forecast cash" }] },
  });
  await close();
});

test("a person is created by keyboard, granted a role until a date, deactivated and deleted", async () => {
  const { page, close, open, type, submit, see, dialog } = await visit("/acme/people");
  const keys = async (...names) => {
    for (const name of names) await page.keyboard.press(name);
  };
  await keys("Tab", "Tab", "Enter");
  await dialog.waitFor();
  await page.keyboard.type("Heidi");
  await keys("Tab", "Tab", "Tab");
  await page.keyboard.type("heidi");
  await keys("Enter");
  await open("Grant a role");
  await page.keyboard.type("invoice r");
  await dialog.getByRole("option", { name: "Invoice reader", selected: true }).waitFor();
  await keys("Enter");
  await type("Expires", "2099-01-31T09:00");
  await submit("Grant");
  await open("Deactivate");
  await submit("Deactivate");
  await see("Deactivated");

  const heidi = await read("user", "heidi", "active grants { nodes { role { name } expiresAt } }");
  const grant = heidi.grants.nodes.find(({ role }) => role.name === "Invoice reader");
  assert.equal(heidi.active, false);
  assert.deepEqual(new Date(grant.expiresAt), new Date("2099-01-31T09:00"));
  await open("Delete");
  await submit("Delete");
  assert.equal(await read("user", "heidi", "id"), null);
  await close();
});

test("a new key is shown once, is copied, and works until it is revoked", async () => {
  const { page, close, tab, open, type, press, submit, dialog } = await visit("/acme/services");
  await open("New service account");
  await type("Name", "Mailer");
  await submit("Create service account");
  await tab("Keys");
  await open("New key");
  await type("Description", "Production");
  await submit("Create key");
  await press("Copy key");
  await dialog.getByText("Copied").waitFor();
  const secret = await page.evaluate(() => navigator.clipboard.readText());
  await press("Done");
  await page.getByText(secret).waitFor({ state: "detached" });

  const headers = { authorization: `Bearer ${secret}` };
  const status = async () => (await fetch(`${gateway.url}/graphql?query={viewer{id}}`, { headers })).status;
  assert.equal(await status(), 200);
  await open("Revoke Production");
  await submit("Revoke key");
  assert.equal(await status(), 401);
  await close();
});

test("Account Administrator's description is edited, and its cascade stays", async () => {
  const { close, open, type, submit, dialog } = await visit("/acme/roles/account-administrator");
  await open("Edit");
  assert(await dialog.getByLabel("Applies in tenants below").isDisabled());
  await type("Description", "Runs Acme.");
  await submit("Save");
  assert.deepEqual(await read("role", "account-administrator", "description cascades"), {
    description: "Runs Acme.",
    cascades: true,
  });
  await close();
});

test("a repository is created, given skills, made the default and deleted", async () => {
  const { page, close, open, type, press, submit, see, dialog } = await visit("/globex/repositories");
  const stored = async () =>
    (
      await gateway.graphql(`{ tenant(id: "globex") {
        defaultRepository { name } repositories { nodes { name skills { nodes { name externalId } } } }
      } }`)
    ).tenant;
  await see("No repositories yet");
  await open("New repository");
  await type("Name", "Tools");
  await submit("Create repository");
  await open("Add a skill");
  await type("Name", "Weld");
  await type("External id", "weld");
  await submit("Add");
  await open("Add a skill");
  await type("Name", "Solder");
  await type("External id", "weld");
  await press("Add");
  await dialog.getByLabel("External id").and(page.locator("[aria-invalid]")).waitFor();
  await type("External id", "solder");
  await submit("Add");
  await open("Delete Weld");
  await submit("Delete skill");
  await open("Rename");
  await type("Name", "Workshop");
  await submit("Save");
  await open("Make default");
  await submit("Make default");
  assert.deepEqual(await stored(), {
    defaultRepository: { name: "Workshop" },
    repositories: { nodes: [{ name: "Workshop", skills: { nodes: [{ name: "Solder", externalId: "solder" }] } }] },
  });
  assert(await page.getByRole("button", { name: "Delete", exact: true }).isDisabled());

  await open("Unset default");
  await submit("Unset default");
  await open("Delete");
  assert.match(await dialog.innerText(), /its 1 skill\./);
  await submit("Delete repository");
  assert.deepEqual(await stored(), { defaultRepository: null, repositories: { nodes: [] } });
  await close();
});

test("a tenant is created, suspended and deleted", async () => {
  const { close, open, type, press, submit, dialog } = await visit("/acme/tenants");
  const stored = async () => (await gateway.graphql(`{ tenant(id: "asia") { suspended parent { name } } }`)).tenant;
  await open("New tenant");
  await type("Name", "Acme Asia");
  await type("External id", "asia");
  await submit("Create tenant");
  await open("Suspend Acme Asia");
  await submit("Suspend");
  assert.deepEqual(await stored(), { suspended: true, parent: { name: "Acme" } });

  await open("Delete Acme Asia");
  await press("Delete tenant");
  await dialog.getByText("That is not this tenant's name.").waitFor();
  await type("Type its name to confirm", "Acme Asia");
  await submit("Delete tenant");
  assert.equal(await stored(), null);
  await close();
});

test("a person's details and groups are edited, and a role is granted from its own page and deleted", async () => {
  const { page, close, tab, open, type, pick, press, submit, dialog } = await visit("/acme/people/carol");
  await open("Edit");
  await type("Attributes", "{limit");
  await press("Save");
  await dialog.getByText("This is not JSON").waitFor();
  await type("Attributes", '{"limit": 10}');
  await type("Sign-in id", "carol-at-provider");
  await submit("Save");
  await tab("Groups");
  await open("Add to a group");
  await pick("Group", "Finance");
  await submit("Add");
  assert.deepEqual(await read("user", "carol", "attributes subject email groups { totalCount }"), {
    attributes: { limit: 10 },
    subject: "carol-at-provider",
    email: "carol@example.com",
    groups: { totalCount: 1 },
  });
  await open("Remove from Finance");
  await submit("Remove");
  assert.equal((await read("user", "carol", "groups { totalCount }")).groups.totalCount, 0);

  await page.goto(`${gateway.url}/console/acme/roles/auditor?tab=grants`);
  await open("Grant this role");
  await pick("Person, group or service account", "Finance");
  await submit("Grant");
  await open("Delete");
  assert.match(await dialog.innerText(), /its 2 grants/);
  await submit("Delete role");
  assert.equal(await read("role", "auditor", "id"), null);
  await close();
});
