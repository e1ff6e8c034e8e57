// Makes typing mistakes in the console's forms. None may be stored as more access.
import assert from "node:assert/strict";
import { test } from "node:test";
import { audit } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

async function read(kind, id, selection) {
  return (await gateway.graphql(`{ it: ${kind}(tenantId: "acme", id: "${id}") { ${selection} } }`)).it;
}

const entries = async (id) => (await read("role", id, "permissions { nodes { name condition } }")).permissions.nodes;

const make = (type, externalId, fields = {}) =>
  gateway.graphql(`mutation($input: Create${type}Input!) { create${type}(input: $input) { userErrors { message } } }`, {
    input: { tenantId: "acme", name: externalId, externalId, ...fields },
  });

async function lastChange() {
  return (await gateway.graphql(`{ tenant(id: "acme") { auditEvents(first: 1) { nodes { id } } } }`)).tenant;
}

/** `visit`, with the two ways in which a form may hold back. Each makes sure that nothing was stored. */
async function at(path) {
  const tab = await visit(`/acme/${path}`);
  const { page, press, dialog } = tab;
  async function refuses(verb, message) {
    const before = await lastChange();
    await press(verb);
    await dialog.locator(".error", { hasText: message }).waitFor();
    assert.deepEqual(await lastChange(), before);
  }
  /** Answers with a stray Enter first, and then agrees. */
  async function asks(verb, title, agreement) {
    const [before, heading] = [await lastChange(), await page.locator("h1").elementHandle()];
    const question = page.getByRole("dialog", { name: title });
    await press(verb);
    await question.waitFor();
    assert.deepEqual(await audit(page, `state ${title}`, title), []);
    await page.keyboard.press("Enter");
    await page.locator("form[aria-busy]").waitFor({ state: "detached" });
    assert.deepEqual(await lastChange(), before);
    await press(verb);
    await question.getByRole("button", { name: agreement }).click();
    await heading.waitForElementState("hidden");
    await page.locator("h1").waitFor();
  }
  const asksAboutAll = (verb) => asks(verb, "Give every permission?", "Give every permission");
  return { ...tab, refuses, asks, asksAboutAll };
}

test("a space never splits a permission, and * is saved only after a question", async () => {
  const { close, open, type, submit, refuses, asksAboutAll } = await at("roles");
  await open("New role");
  await type("Name", "Typist");
  await type("External id", "typist");
  for (const slip of ["invoice: *", "invoice:\t*", "invoice:\u00a0*", "* invoice:read", "a:b, *"]) {
    await type("Permissions", `report:read\n${slip}`);
    await refuses("Create role", "Line 2");
  }
  await type("Permissions", " report:read\t\r\n\r\n*");
  await asksAboutAll("Create role");
  const names = async () => (await entries("typist")).map(({ name }) => name);
  assert.deepEqual(await names(), ["*", "report:read"]);

  await open("Edit *");
  await asksAboutAll("Save");
  await open("Remove *");
  await submit("Remove");
  await open("Add permissions");
  await type("Permissions", "invoice: *");
  await refuses("Add", "Line 1");
  await type("Permissions", "invoice:\n*");
  await asksAboutAll("Add");
  assert.deepEqual(await names(), ["*", "invoice:", "report:read"]);
  await close();
});

test("a condition is not lost by adding its permission again, or by emptying it", async () => {
  const condition = "resource.id == 'mine'";
  await make("Role", "careful", { permissions: ["a", "b", "c"].map((name) => ({ name, condition })) });
  const { close, open, type, asks } = await at("roles/careful");
  await open("Add permissions");
  await type("Permissions", "a\nd");
  await asks("Add", "Remove the condition?", "Remove the condition");
  await open("Add permissions");
  await type("Permissions", "b");
  await type("Condition", "true");
  await asks("Add", "Replace the condition?", "Replace the condition");
  await open("Edit c");
  await type("Condition", " ");
  await asks("Save", "Remove the condition?", "Remove the condition");
  assert.deepEqual(
    (await entries("careful")).map((entry) => entry.condition),
    [null, "true", null, null],
  );
  await close();
});

test("a mistyped expiry does not become never", async () => {
  await make("ServiceActor", "brief");
  const { page, close, tab, open, type, pick, press, submit, refuses, asks, dialog } = await at("services/brief");
  const typeDate = async (keys) => {
    await dialog.getByLabel("Expires").focus();
    await page.keyboard.type(keys);
  };
  async function grantAuditor() {
    await open("Grant a role");
    await pick("Role", "Auditor");
  }
  const expiry = async () => {
    const { grants } = await read("actor", "brief", "grants { nodes { role { name } expiresAt } }");
    return grants.nodes.find(({ role }) => role.name === "Auditor").expiresAt;
  };
  for (const keys of ["01", "01312099", "023120990900A"]) {
    await grantAuditor();
    await typeDate(keys);
    await refuses("Grant", "Give a date that exists");
    await press("Cancel");
  }
  await grantAuditor();
  await typeDate("013120990900A");
  await submit("Grant");
  assert.deepEqual(new Date(await expiry()), new Date("2099-01-31T09:00"));
  await grantAuditor();
  await asks("Grant", "Remove the expiry?", "Remove the expiry");
  assert.equal(await expiry(), null);

  await tab("Keys");
  await page.evaluate(() => navigator.clipboard.writeText("2099-01-31 09:00"));
  for (const slip of [() => page.keyboard.type("next week"), () => page.keyboard.press("Control+v")]) {
    await open("New key");
    await type("Description", "Brief");
    await dialog.getByLabel("Expires").focus();
    await slip();
    await asks("Create key", "Never expire?", "Never expire");
    await press("Done");
  }
  await close();
});

test("attributes are stored as they were typed, or not at all", async () => {
  await make("User", "limited", { attributes: { limit: 10 } });
  const { close, open, type, submit, refuses } = await at("people/limited");
  await open("Edit");
  for (const [text, message] of [
    ['{"limit": 10, "in": {}, "\\u006cimit": 1000}', "is there twice"],
    ['{"account": 9007199254740993}', "too large"],
    ['{"limit": 1e999}', "too large"],
    [" ", "write {}"],
  ]) {
    await type("Attributes", text);
    await refuses("Save", message);
  }
  const attributes = { a: { a: 1.5 }, b: [{ a: 1 }, { a: '"a": {1e999' }], c: "a" };
  await type("Attributes", JSON.stringify(attributes));
  await submit("Save");
  assert.deepEqual(await read("user", "limited", "attributes"), { attributes });
  await close();
});

test("Enter takes no guess from a picker, and a role with * is granted or included after a question", async () => {
  await make("User", "hasty");
  await make("Role", "all", { name: "Almighty", permissions: [{ name: "*" }] });
  await make("Role", "outer");
  const { page, close, open, type, pick, asksAboutAll, dialog } = await at("people/hasty");
  await open("Grant a role");
  await type("Role", "Account");
  await dialog.getByRole("option", { name: "Account Administrator" }).waitFor();
  await page.keyboard.press("Enter");
  await dialog.getByText("Choose one from the list.").waitFor();
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  assert.equal(await dialog.getByLabel("Role").inputValue(), "Account Administrator");
  await asksAboutAll("Grant");

  await page.goto(`${gateway.url}/console/acme/roles/outer?tab=includes`);
  await open("Include a role");
  await pick("Role", "Almighty");
  await asksAboutAll("Include");
  assert.deepEqual(await read("role", "outer", "includes { totalCount }"), { includes: { totalCount: 1 } });
  await close();
});

test("a stray key neither makes a role cascade nor gives all skills, and nor does a lost race", async () => {
  await make("Role", "local");
  const { page, close, open, press, submit, asks, dialog } = await at("roles/local?tab=skills");
  const stored = () => read("role", "local", "cascades skillAccess { mode }");
  await open("Choose skills");
  await gateway.graphql(`mutation {
    updateRole(tenantId: "acme", id: "local", input: {skillAccess: {mode: SELECTED, skillIds: []}}) { userErrors { message } }
  }`);
  await press("Save");
  await dialog.getByText("Someone else changed this").waitFor();
  await submit("Save");
  assert.deepEqual(await stored(), { cascades: false, skillAccess: { mode: "SELECTED" } });

  await open("Choose skills");
  await dialog.getByLabel("Skills", { exact: true }).selectOption("ALL");
  await asks("Save", "Give every skill?", "Give every skill");
  await open("Edit");
  await dialog.getByLabel("Applies in tenants below").focus();
  await page.keyboard.press("Space");
  await asks("Save", "Apply local in the tenants below?", "Apply it below");
  assert.deepEqual(await stored(), { cascades: true, skillAccess: { mode: "ALL" } });
  await close();
});

test("the matrix does not take a stray star for a wildcard", async () => {
  // The matrix shows the first 20 roles by name.
  await make("Role", "a-starry", { permissions: [{ name: "star*" }] });
  await make("Role", "a-plain", { permissions: [{ name: "star:read" }] });
  const { page, close, see } = await at("matrix?q=star");
  await see("star:read");
  assert.equal(await page.getByRole("img", { name: "Through star*" }).count(), 0);
  assert.equal(await page.getByRole("img", { name: "Its own" }).count(), 2);
  await close();
});
