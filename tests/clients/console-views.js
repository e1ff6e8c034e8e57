// Opens every view with a hostile name in it, and audits it with axe-core.
import assert from "node:assert/strict";
import { test } from "node:test";
import { accessibilityFindings, hands, openTab, signIn } from "./browser.js";
import { browser, gateway } from "./console-demo.js";

const HOSTILE = "<img src=x onerror=alert(1)>";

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
    createTenant(input: {parentId: "acme", name: $name}) ${ok}
  }`,
  { name: HOSTILE },
);

const tabs = (path, names) => names.split(" ").map((name) => [`${path}?tab=${name}`]);
const openEvents = async ({ page }) => {
  for (const index of [0, 1, 2, 6]) await page.locator("summary").nth(index).click();
  await page.locator("ins a").first().waitFor();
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
  ["people"],
  ...tabs("people/u", "roles groups permissions"),
  ["people/u", ({ open, type }) => open("Grant a role").then(() => type("Role", "<"))],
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

for (const [colorScheme, width] of [
  ["light", 1280],
  ["dark", 375],
]) {
  test(`every view, ${colorScheme} and ${width} pixels wide`, async () => {
    const { page, close } = await openTab(browser, [gateway.url], { colorScheme, viewport: { width, height: 900 } });
    await page.goto(`${gateway.url}/console`);
    await page.getByLabel("Key").waitFor();
    const findings = await accessibilityFindings(page);
    await signIn(page, `${gateway.url}/console`, gateway.key);

    for (const [path, prepare] of VIEWS) {
      await page.evaluate((url) => {
        history.pushState(null, "", url);
        dispatchEvent(new PopStateEvent("popstate"));
      }, `/console/acme/${path}`);
      await page.locator("h1").waitFor();
      await prepare?.({ page, ...hands(page) });
      await page.getByText(HOSTILE).filter({ visible: true }).first().waitFor();
      await page.locator("[aria-busy]").first().waitFor({ state: "detached" });
      assert.equal(await page.locator("img:not(.logo), .empty:has(button)").count(), 0, path);
      assert(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), `${path} is too wide`);
      findings.push(...(await accessibilityFindings(page)).map((finding) => `${path}: ${finding}`));
    }
    assert.deepEqual(findings, []);
    await close();
  });
}
