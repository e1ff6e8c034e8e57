// Shared, linked and protected roles in the console, against the real server.
import assert from "node:assert/strict";
import { test } from "node:test";
import { keyOfNewActor } from "./support/browser.js";
import { audit, expectDisabled, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

const LINKED = "This role is the application's, so it cannot be changed here.";

const make = (type, input) =>
  gateway.graphql(`mutation($input: Create${type}Input!) { create${type}(input: $input) { userErrors { message } } }`, {
    input,
  });

const stored = async (tenant, id) =>
  (await gateway.graphql(`{ role(tenantId: "${tenant}", id: "${id}") { shared linked protected } }`)).role;

const badges = (page) => page.locator(".heading .badge").allTextContents();

/** Saves the role's form, and agrees to the question that follows. */
async function saveAgreeing({ page, press }, agreement) {
  await press("Save");
  await page.getByRole("button", { name: agreement, exact: true }).click();
}

async function saved(tab, agreement) {
  const old = await tab.page.locator("h1").elementHandle();
  await saveAgreeing(tab, agreement);
  await old.waitForElementState("hidden");
}

test("a link is marked, cannot be changed, leads to its source, and is granted like any role", async () => {
  const { page, close, tab, open, pick, submit, see } = await visit("/acme/roles");
  const row = page.getByRole("row", { name: "Organization owner" });
  assert.deepEqual(await row.locator(".badge").allTextContents(), ["Application", "Protected"]);
  await row.getByRole("link").click();
  await page.getByText("You can grant it here, but not change it.").waitFor();
  for (const name of ["Edit", "Archive", "Delete", "Add permissions", "Edit report:*", "Remove report:*"])
    await expectDisabled(page, name, LINKED);
  await tab("Includes");
  for (const name of ["Include a role", "Remove Organization approver"]) await expectDisabled(page, name, LINKED);
  await tab("Skills");
  await expectDisabled(page, "Choose skills", LINKED);

  await tab("Grants");
  await open("Grant this role");
  await pick("Person, group or service account", "Dave Example");
  await submit("Grant");
  await tab("Holders");
  await see("Dave Example");

  await page.getByRole("link", { name: "Open its source in Root" }).click();
  await page.getByText("Every tenant below has this role").waitFor();
  assert.deepEqual(await badges(page), ["Shared", "Protected"]);
  assert(await page.getByRole("button", { name: "Edit", exact: true }).isEnabled());
  await close();
});

test("a customer is shown no source, and is told why the last owner stays", async () => {
  const key = await keyOfNewActor(gateway, "acme-europe", "Customer", ["account-administrator"]);
  const { page, close, open, press, dialog } = await visit("/acme-europe/roles/org-owner?tab=grants", key);
  assert.deepEqual(await badges(page), ["Application", "Protected"]);
  assert.equal(await page.getByRole("main").getByRole("link", { name: "source" }).count(), 0);
  await open("Revoke Frank Example");
  await press("Revoke");
  await dialog.getByRole("alert").getByText("Organization owner").waitFor();
  await close();
});

test("a new shared role adopts its copies, counts them and the clashes, and is deleted only by name", async () => {
  const permissions = [{ name: "desk:open" }];
  await make("Role", { tenantId: "acme", name: "Clerk", externalId: "clerk", permissions });
  await make("Role", { tenantId: "acme-europe", name: "Clerk", permissions });
  await make("Role", { tenantId: "globex", name: "Clerk", permissions: [{ name: "other" }] });
  const { page, close, section, open, type, press, submit, dialog } = await visit("");
  await section("Roles");
  await open("New role");
  await type("Name", "Clerk");
  await type("External id", "clerk");
  await type("Permissions", "desk:open");
  assert(await dialog.getByLabel("Adopt copies").isHidden());
  for (const label of ["Shared", "Adopt copies", "Protected"]) await dialog.getByLabel(label, { exact: true }).check();
  await submit("Create role");
  await page.getByText("Role created. 2 copies adopted; 1 tenant has another role of its name").waitFor();
  assert.deepEqual(await stored("acme", "clerk"), { shared: false, linked: true, protected: true });

  await open("Delete");
  assert.match(await dialog.innerText(), /also deleted in every tenant below/);
  await press("Delete role");
  await dialog.getByText("That is not this role's name.").waitFor();
  await type("Type its name to confirm", "Clerk");
  await submit("Delete role");
  assert.equal(await stored("acme", "clerk"), null);
  await close();
});

test("a role is shared, adopts later, is unprotected, and stops being shared once unused", async () => {
  const permissions = [{ name: "till:open" }];
  await make("Role", { tenantId: "acme", name: "Teller", externalId: "teller", permissions, protected: true });
  await make("Role", { tenantId: "acme-europe", name: "Teller", externalId: "teller", permissions });
  await make("User", { tenantId: "acme-europe", name: "Tess", externalId: "tess", roleIds: ["teller"] });
  const tab = await visit("/acme/roles/teller");
  const { page, close, open, submit, dialog } = tab;
  const box = (label) => dialog.getByLabel(label, { exact: true });
  await open("Edit");
  await box("Shared").check();
  await saved(tab, "Share it");
  await page.getByText("Role saved. 0 copies adopted; 1 tenant has").waitFor();
  await open("Edit");
  await box("Adopt copies").check();
  await submit("Save");
  await page.getByText("Role saved. 1 copy adopted; 0 tenants have").waitFor();

  await open("Edit");
  await box("Protected").uncheck();
  await saved(tab, "Unprotect it");
  assert.deepEqual(await stored("acme-europe", "teller"), { shared: false, linked: true, protected: false });

  await open("Edit");
  await box("Shared").uncheck();
  await saveAgreeing(tab, "Stop sharing");
  await dialog.locator(".error:not(:empty), .notice:not(:empty)").waitFor();
  await gateway.graphql(`mutation { deleteActor(tenantId: "acme-europe", id: "tess") { userErrors { message } } }`);
  await saved(tab, "Stop sharing");
  assert.equal(await stored("acme-europe", "teller"), null);
  await close();
});

test("a role that became a link while its page was open is refused in the server's words", async () => {
  const permissions = [{ name: "gate:open" }];
  await make("Role", { tenantId: "acme-europe", name: "Porter", externalId: "porter", permissions });
  const { close, open, press, dialog } = await visit("/acme-europe/roles/porter");
  await open("Archive");
  const source = { tenantId: "acme", name: "Porter", externalId: "porter", permissions };
  await make("Role", { ...source, shared: true, adoptCopies: true });
  await press("Archive");
  await dialog.getByText("Porter is shared from above, and cannot be changed here.").waitFor();
  await close();
});

test("sharing is disabled without a cascading role", async () => {
  await make("Role", { tenantId: "acme", name: "Local", externalId: "local", permissions: [{ name: "*" }] });
  await make("Role", { tenantId: "acme", name: "Wide", externalId: "wide", shared: true });
  const key = await keyOfNewActor(gateway, "acme", "Boss", ["local"]);
  const { page, close, section, open, dialog } = await visit("/acme/roles/wide", key);
  await expectDisabled(page, "Edit", "You need a role that also applies in the tenants below.");
  await section("Roles");
  await open("New role");
  assert.equal(await dialog.getByLabel("Shared", { exact: true }).count(), 0);
  await close();
});

test("the views of sharing are accessible, and keep names as text", async () => {
  await make("Tenant", { name: HOSTILE, externalId: "vendor" });
  await make("Tenant", { parentId: "vendor", name: "Client", externalId: "client" });
  await make("Role", { tenantId: "vendor", name: HOSTILE, externalId: "x", shared: true, protected: true });
  const { page, close, open } = await visit("");
  const findings = [];
  for (const { colorScheme, viewport } of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    for (const [path, text, button] of [
      ["client/roles", "Organization owner"],
      ["client/roles/x", `Open its source in ${HOSTILE}`],
      ["vendor/roles/x", "Adopt copies", "Edit"],
      ["vendor/roles/x", "Type its name", "Delete"],
    ]) {
      await navigate(page, path);
      if (button) await open(button);
      findings.push(...(await audit(page, `sharing ${path} ${button ?? ""}`, text)));
    }
  }
  assert.deepEqual(findings, []);
  await close();
});
