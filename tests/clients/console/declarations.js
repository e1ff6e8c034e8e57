// Declared permissions and strictness in the console, against the real server.
import assert from "node:assert/strict";
import { test } from "node:test";
import { keyOfNewActor } from "./support/browser.js";
import { audit, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

const ok = "{ userErrors { message } }";

const declare = (tenantId, permissions, strict) =>
  gateway.graphql(
    `mutation($tenantId: ID, $permissions: [DeclaredPermissionInput!]!, $strict: Boolean) {
      declarePermissions(tenantId: $tenantId, permissions: $permissions, strict: $strict) ${ok}
    }`,
    { tenantId, permissions, strict },
  );

/** A tenant with the role `r`, and the tenant `<id>-child` below it. */
async function newTenant(id, permissions = [], strict = false) {
  await gateway.graphql(`mutation {
    createTenant(input: {name: "${id}", externalId: "${id}"}) ${ok}
    child: createTenant(input: {parentId: "${id}", name: "Child", externalId: "${id}-child"}) ${ok}
    createRole(input: {tenantId: "${id}", name: "Plain", externalId: "r"}) ${ok}
  }`);
  await declare(id, permissions, strict);
}

async function ownDeclarations(id, after = null) {
  const { tenant } = await gateway.graphql(
    `query($id: ID, $after: String) { tenant(id: $id) { declaredPermissions(first: 1000, after: $after) {
      nodes { name description group inherited } pageInfo { hasNextPage endCursor }
    } } }`,
    { id, after },
  );
  const { nodes, pageInfo } = tenant.declaredPermissions;
  const own = nodes.flatMap(({ inherited, ...declaration }) => (inherited ? [] : declaration));
  return pageInfo.hasNextPage ? [...own, ...(await ownDeclarations(id, pageInfo.endCursor))] : own;
}

const isStrict = async (id) =>
  (await gateway.graphql(`{ tenant(id: "${id}") { strictPermissions } }`)).tenant.strictPermissions;

const control = (page, name) => page.getByRole("main").getByRole("button", { name, exact: true });

test("each edit keeps the rest of a long list and another's addition, and takes in nothing inherited", async () => {
  const many = Array.from({ length: 2100 }, (_, at) => ({ name: `m:${1000 + at}`, description: `${at}`, group: "M" }));
  await newTenant("long", many);
  const { page, close, open, type, press, submit, see, dialog } = await visit("/long/permissions");
  assert.match(await page.getByRole("row", { name: "invoice:read" }).innerText(), /Inherited\s+See invoices/);
  for (const name of ["Edit invoice:read", "Remove invoice:read"]) assert(await control(page, name).isDisabled());

  await open("Declare a permission");
  const theirs = { name: "z:theirs", description: null, group: null };
  await declare("long", [...many, theirs]);
  await type("Name", "m:3099");
  await press("Declare");
  await dialog.getByText("This is declared already.").waitFor();
  await type("Name", "a:*");
  await press("Declare");
  await dialog.locator(".error", { hasText: /wildcard|\*/ }).waitFor();
  await type("Name", "a:new");
  await type("Description", "Something new");
  await submit("Declare");
  await open("Edit a:new");
  await type("Group", "Novelties");
  await submit("Save");
  await type("Search permissions", "m:1000");
  await page.getByText("a:new").waitFor({ state: "detached" });
  await open("Remove m:1000");
  await submit("Remove");

  await open("Turn strictness on");
  assert.match(await dialog.innerText(), /every tenant below.*denied at once, even to a holder of \*/);
  await page.keyboard.press("Enter");
  await dialog.waitFor({ state: "detached" });
  assert.equal(await isStrict("long"), false);
  await open("Turn strictness on");
  await submit("Turn on");
  await see("Strict");
  assert.equal(await isStrict("long"), true);

  await navigate(page, "long-child/permissions");
  await page.getByRole("button", { name: "Switch tenant: Child" }).waitFor();
  const reason = await control(page, "Turn strictness off").getAttribute("title");
  assert.equal(reason, "long is strict, and so is every tenant below it.");
  await navigate(page, "long/permissions");
  await open("Turn strictness off");
  await submit("Turn off");
  assert.equal(await isStrict("long"), false);
  const added = { name: "a:new", description: "Something new", group: "Novelties" };
  assert.deepEqual(await ownDeclarations("long"), [added, ...many.slice(1), theirs]);
  await close();
});

test("a role's form offers the list, and still takes wildcards and undeclared names", async () => {
  await newTenant("loose");
  const { page, close, open, type, submit, dialog } = await visit("/loose/roles/r");
  const box = (group, name) => dialog.getByRole("group", { name: group }).getByRole("checkbox", { name });
  await open("Add permissions");
  await type("Permissions", "report:*\nnovel:thing\ninvoice:edit");
  await box("Invoices", "invoice:edit Change an invoice").uncheck();
  await box("Invoices", "invoice:read See invoices").check();
  await type("Declared permissions", "export");
  await page.keyboard.press("Enter");
  await box("Invoices", "invoice:read").waitFor({ state: "detached" });
  await box("Reports", "report:export").check();
  await submit("Add");
  const names = await page.locator("tbody code").allTextContents();
  assert.deepEqual(names, ["invoice:read", "novel:thing", "report:*", "report:export"]);
  await close();
});

test("a question offers the list, takes what is typed, and explains an undeclared name", async () => {
  await newTenant("asking", [], true);
  const { page, close, type, pick, press, see } = await visit("/asking/why");
  await page.getByLabel("Permission", { exact: true }).click();
  await page.getByRole("option", { name: "report:export Reports Download reports" }).click();
  await press("Explain");
  await see("Allowed");

  await type("Permission", "invoice:appr");
  await page.getByRole("option", { name: "invoice:approve" }).waitFor();
  await page.keyboard.press("Enter");
  await see("Denied");
  await see("invoice:appr");
  await page.getByText("This tenant is strict, and the permission is not declared").waitFor();

  await navigate(page, "acme/who");
  await see("Name a permission");
  await pick("Permission", "invoice:read");
  await press("List");
  await see("Alice Example");
  await close();
});

test("an administrator of a strict tenant is denied nothing, and a role takes only declared names", async () => {
  await newTenant("strict", [], true);
  await gateway.graphql(`mutation {
    createUser(input: {tenantId: "strict", name: "Uma", externalId: "u", roleIds: ["account-administrator"]}) ${ok}
  }`);
  const key = await keyOfNewActor(gateway, "strict", "Admin", ["account-administrator"]);
  const { page, close, open, type, press, submit, see, dialog } = await visit("/strict/why", key);
  const holdsEverything = await page.evaluate(async () => {
    const { enter } = await import("/assets/console/api/place.js");
    return (await enter("strict", "", new AbortController().signal)).holdsEverything;
  });
  assert.equal(holdsEverything, true);
  for (const [path, names] of [
    ["tenants", ["New tenant", "Suspend Child", "Delete Child"]],
    ["roles/account-administrator?tab=grants", ["Grant this role", "Revoke Uma"]],
    ["roles/r?tab=grants", ["Grant this role", "Edit", "Archive", "Delete"]],
    ["people/u", ["Deactivate", "Delete"]],
    ["permissions", ["Turn strictness off", "Declare a permission"]],
  ]) {
    await navigate(page, `strict/${path}`);
    for (const name of names) assert(await control(page, name).isEnabled(), `${name} is disabled at ${path}`);
  }

  await navigate(page, "strict/roles/r");
  await open("Add permissions");
  await type("Permissions", "invoice:aprove");
  await press("Add");
  await dialog.locator(".error", { hasText: 'The nearest is "invoice:approve"' }).waitFor();
  await type("Permissions", "invoice:*");
  await submit("Add");
  await see("invoice:*");
  await close();

  const member = await visit("/strict/permissions", await keyOfNewActor(gateway, "strict", "Member"));
  for (const name of ["Turn strictness off", "Declare a permission"])
    assert.equal(await control(member.page, name).getAttribute("title"), "You need rolegate:roles:write in strict.");
  await member.close();
});

test("the views of declarations are accessible, and keep descriptions as text", async () => {
  await newTenant("looks", [{ name: "a:b", description: HOSTILE, group: HOSTILE }]);
  await declare("looks-child", [], true);
  const { page, close, open } = await visit("");
  const findings = [];
  for (const { colorScheme, viewport } of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    for (const [name, path, text, prepare] of [
      ["list", "looks/permissions", HOSTILE],
      ["edit", "looks/permissions", "Edit a:b", () => open("Edit a:b")],
      ["strictness", "looks/permissions", "The list here has 7", () => open("Turn strictness on")],
      ["new role", "looks/roles", HOSTILE, () => open("New role")],
      ["add", "looks/roles/r", HOSTILE, () => open("Add permissions")],
      ["suggestions", "looks/why", HOSTILE, () => page.getByLabel("Permission", { exact: true }).click()],
      ["undeclared", "looks-child/why?permission=none", "is not declared"],
      ["audit", "looks/audit?action=permissions.declared", HOSTILE, () => page.locator(".event summary").first().click()],
    ]) {
      await navigate(page, path);
      await prepare?.();
      findings.push(...(await audit(page, `declared ${name}`, text)));
    }
  }
  assert.deepEqual(findings, []);
  await close();
});

test("where nothing is declared, the fields are plain", async () => {
  await declare(undefined, []);
  const { page, close, section, open, see, dialog } = await visit("/acme/permissions");
  await see("No declared permissions");
  await section("Why");
  await page.getByRole("textbox", { name: "Permission" }).waitFor();
  await section("Roles");
  await open("New role");
  assert.equal(await dialog.getByLabel("Declared permissions").count(), 0);
  await close();
});
