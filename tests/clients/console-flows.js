// Drives the console through what administrators do with it, against the real server.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { hands, keyOfNewActor, launch, openTab, signIn } from "./browser.js";
import { startGateway } from "./gateway.js";

const gateway = await startGateway(["--demo"]);
const browser = await launch();
after(() => Promise.all([browser.close(), gateway.stop()]));

async function visit(path, key = gateway.key) {
  const tab = await openTab(browser, [gateway.url], { permissions: ["clipboard-read", "clipboard-write"] });
  await signIn(tab.page, `${gateway.url}/console${path}`, key);
  return { ...tab, ...hands(tab.page) };
}

/** Chromium itself logs each request that fails. This takes those that a test caused out of the problems. */
const failedRequests = (problems) =>
  problems.splice(0).map((problem) => /^Failed to load resource.*(ERR_FAILED|40\d)/.exec(problem)?.[1] ?? problem);

async function read(kind, id, selection) {
  return (await gateway.graphql(`{ it: ${kind}(tenantId: "acme", id: "${id}") { ${selection} } }`)).it;
}

test("a role granted through a group gives an explained yes, and after a revocation a no", async () => {
  const watcher = await visit("/acme/audit");
  await watcher.see("Live");
  const { page, close, section, tab, open, type, pick, press, submit, see, dialog } = await visit("");
  await page.getByRole("button", { name: "Switch tenant" }).click();
  await dialog.getByRole("link", { name: "Acme", exact: true }).click();
  await page.getByRole("button", { name: "Switch tenant: Acme" }).waitFor();

  await section("Roles");
  await open("New role");
  await type("Name", "Refund clerk");
  await type("Permissions", "refund:issue\nrefund:read");
  await submit("Create role");
  await see("refund:issue");

  await section("Groups");
  await open("New group");
  await type("Name", "Support");
  await submit("Create group");
  await open("Add a member");
  await pick("Person or service actor", "Dave Example");
  await submit("Add");
  await tab("Roles");
  await open("Grant a role");
  await pick("Role", "Refund clerk");
  await submit("Grant");
  const group = page.url();

  await section("Why");
  await pick("Actor", "Dave Example");
  await type("Permission", "refund:issue");
  await press("Explain");
  await see("Allowed");
  const path = await page.locator(".path :is(a, code)").allTextContents();
  assert.deepEqual(path, ["Dave Example", "Support", "Refund clerk", "refund:issue"]);
  const question = page.url();

  await watcher.page.getByText("Administrator granted Refund clerk to Support").click();
  await watcher.page.locator("ins", { hasText: "Refund clerk" }).waitFor();

  await page.goto(group);
  await open("Revoke Refund clerk");
  assert.match(await dialog.innerText(), /1 member of Support/);
  await submit("Revoke");
  await page.goto(question);
  await see("Denied");
  await watcher.see("Administrator revoked Refund clerk from Support");
  await Promise.all([close(), watcher.close()]);
});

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
  await type("Permissions", "ticket:close ticket:open");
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
  await keys("Tab", "Enter");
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
  await open("New service actor");
  await type("Name", "Mailer");
  await submit("Create service actor");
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

test("a long list is paged and searched, and the search survives a reload", async () => {
  const permissions = Array.from({ length: 250 }, (_, index) => ({ name: `wide:${1000 + index}` }));
  await gateway.graphql("mutation($input: CreateRoleInput!) { createRole(input: $input) { userErrors { message } } }", {
    input: { tenantId: "acme-europe", name: "Wide", externalId: "wide", permissions },
  });
  const { page, close, section, press, type, see } = await visit("/acme-europe/roles/wide");
  await see("100 of 250");
  await press("Show more");
  await see("wide:1199");
  await type("Search permissions", "1249");
  await see("wide:1249");
  await page.reload();
  await see("wide:1249");
  assert.equal(await page.locator("tbody tr").count(), 1);

  await section("Matrix");
  await type("Search permissions", "1249");
  await see("wide:1249");
  const marks = await page
    .locator("tbody td")
    .evaluateAll((cells) => cells.map((cell) => cell.firstChild?.title ?? ""));
  assert.deepEqual(marks, ["Through *", "", "Its own"]);
  await close();
});

test("a plain member sees disabled controls, with the reason", async () => {
  const { page, problems, close, section, see, dialog } = await visit(
    "",
    await keyOfNewActor(gateway, "acme", "Plain"),
  );
  for (const [name, control, right] of [
    ["Roles", "New role", "roles:write"],
    ["People", "New person", "actors:write"],
    ["Tenants", "New tenant", "tenants:write"],
  ]) {
    await section(name);
    await page.getByRole("button", { name: control, disabled: true }).click({ force: true });
    await page.getByRole("status").getByText(`You need rolegate:${right} in Acme.`).waitFor();
    assert.equal(await dialog.count(), 0);
  }
  await page.getByRole("link", { name: "Audit" }).click();
  await see("You need rolegate:audit:read in Acme.");
  await page.goto(`${gateway.url}/console/acme/why?permission=rolegate:roles:read`);
  await see("Allowed");
  await page.goto(`${gateway.url}/console/globex/roles`);
  await see("It does not exist, or is out of your reach.");
  assert.deepEqual(failedRequests(problems), ["400"]);
  await close();
});

test("a wrong key, a lost server and signing out each say so", async () => {
  const { page, problems, close, press, see } = await visit("/acme/roles");
  await page.route("**/graphql", (route) => route.abort(), { times: 1 });
  await page.getByLabel("Search roles").fill("audit");
  await see("The server cannot be reached.");
  await press("Try again");
  await see("Auditor");

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.getByLabel("Key").fill("sk_int_wrong");
  await press("Sign in");
  await see("The server does not accept this key.");
  assert.deepEqual(await page.evaluate(() => [sessionStorage.length, localStorage.length]), [0, 0]);
  assert.deepEqual(failedRequests(problems), ["ERR_FAILED", "401"]);
  await close();
});
