// Opens every view with a hostile name in it, and audits it with axe-core.
import assert from "node:assert/strict";
import { test } from "node:test";
import { hands, openTab, signIn } from "./support/browser.js";
import { audit, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { browser, gateway } from "./support/demo.js";

const ok = "{ userErrors { message } }";
await gateway.graphql(
  `mutation($name: String!) {
    createRole(input: {
      tenantId: "acme", externalId: "x", name: $name, description: $name
      includeIds: ["invoice-reader"], permissions: [{name: "x:y"}]
    }) ${ok}
    updateRole(tenantId: "acme", id: "controller", input: {includeIds: ["x"]}) ${ok}
    createUser(input: {tenantId: "acme", externalId: "u", name: $name, roleIds: ["x"]}) ${ok}
    createServiceActor(input: {tenantId: "acme", externalId: "s", name: $name, roleIds: ["x"]}) ${ok}
    createCredential(tenantId: "acme", actorId: "s", description: $name) ${ok}
    createGroup(input: {tenantId: "acme", externalId: "g", name: $name, memberIds: ["u"], roleIds: ["x"]}) ${ok}
    createRepository(input: {tenantId: "acme", externalId: "p", name: $name, skills: [{name: $name}]}) ${ok}
    createTenant(input: {parentId: "acme", name: $name}) ${ok}
  }`,
  { name: HOSTILE },
);

const tabs = (path, names) => names.split(" ").map((name) => [`${path}?tab=${name}`]);
const openEvents = async ({ page }) => {
  for (const index of [0, 1, 2, 6]) await page.locator(".event summary").nth(index).click();
  await page.locator("ins a").first().waitFor();
};

const suggest =
  (button, label, text) =>
  async ({ open, type, dialog }) => {
    await open(button);
    await type(label, text);
    await dialog.getByLabel(label).click();
    await dialog.getByRole("option", { name: HOSTILE }).first().waitFor();
  };

/** A path, and what to do there first. */
const VIEWS = [
  ["roles"],
  ["roles", ({ open, press }) => open("New role").then(() => press("Create role"))],
  ...tabs("roles/x", "permissions includes grants holders history"),
  ["roles/x?tab=skills", ({ open }) => open("Choose skills")],
  ["roles/x", ({ open }) => open("Delete")],
  ["roles/controller?tab=includes"],
  ["matrix"],
  ["repositories"],
  ...tabs("repositories/p", "skills history"),
  ["repositories/p", ({ open }) => open("Make default")],
  ["people"],
  ...tabs("people/u", "roles groups permissions"),
  ["people/u", suggest("Grant a role", "Role", "<")],
  ["roles/x?tab=grants", suggest("Grant this role", "Person, group or service account", "")],
  ["people/u", ({ open }) => open("Edit")],
  ["groups"],
  ...tabs("groups/g", "members roles"),
  ["services"],
  ["services/s?tab=keys"],
  ["services/s?tab=keys", ({ open, submit }) => open("New key").then(() => submit("Create key"))],
  ["tenants"],
  ["why", ({ page }) => page.locator(".switcher").click()],
  ["why?actor=u&permission=invoice:read"],
  ["why?actor=u&permission=none"],
  ["who?permission=x:y"],
  ["audit", openEvents],
];

for (const look of LOOKS) {
  test(`every view, ${look.colorScheme} and ${look.viewport.width} pixels wide`, async () => {
    const { page, close } = await openTab(browser, [gateway.url], look);
    await signIn(page, `${gateway.url}/console`, gateway.key);
    const findings = [];
    for (const [index, [path, prepare]] of VIEWS.entries()) {
      await navigate(page, `acme/${path}`);
      await page.locator("h1").waitFor();
      await prepare?.({ page, ...hands(page) });
      await page.locator("[aria-busy]").first().waitFor({ state: "detached" });
      findings.push(...(await audit(page, `view ${index} ${path}`)));
      assert.equal(await page.locator(".failed").count(), 0, `${path} failed to load`);
    }
    assert.deepEqual(findings, []);
    await close();
  });
}
