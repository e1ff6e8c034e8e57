// Audits the console where it has no content to show: empty, loading, failed and forbidden.
import assert from "node:assert/strict";
import { test } from "node:test";
import { hands, keyOfNewActor, openTab, signIn } from "./support/browser.js";
import { audit, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { browser, gateway } from "./support/demo.js";

const ok = "{ userErrors { message } }";
await gateway.graphql(
  `mutation($name: String!) {
    bare: createTenant(input: {externalId: "bare", name: $name}) ${ok}
    createTenant(input: {externalId: "sparse", name: $name}) ${ok}
    createRole(input: {tenantId: "sparse", externalId: "r", name: $name}) ${ok}
    writer: createRole(input: {
      tenantId: "sparse", externalId: "writer", name: "Writer"
      permissions: [{name: "rolegate:grants:write"}, {name: "rolegate:actors:write"}]
    }) ${ok}
    other: createRole(input: {tenantId: "sparse", externalId: "other", name: "Other", permissions: [{name: "a"}]}) ${ok}
    createGroup(input: {tenantId: "sparse", externalId: "g", name: $name}) ${ok}
    createServiceActor(input: {tenantId: "sparse", externalId: "s", name: $name}) ${ok}
    createUser(input: {tenantId: "sparse", externalId: "u", name: $name, roleIds: ["other"]}) ${ok}
    createRepository(input: {tenantId: "sparse", externalId: "p", name: $name}) ${ok}
  }`,
  { name: HOSTILE },
);
const memberKey = await keyOfNewActor(gateway, "sparse", HOSTILE, ["writer"]);

/** A path, and what it says. */
const EMPTY = [
  ["bare/people", "No people yet"],
  ["bare/groups", "No groups yet"],
  ["bare/services", "No service accounts yet"],
  ["bare/repositories", "No repositories yet"],
  ["bare/roles?q=zzz", "Nothing matches"],
  ["bare/matrix?q=zzz", "Nothing matches"],
  ["bare/tenants?q=zzz", "Nothing matches"],
  ["bare/why", "Ask about a permission"],
  ["bare/who", "Name a permission"],
  ["bare/audit?action=role.deleted", "No activity"],
  ["initech/who?permission=none", "Nobody can"],
  ["initech/groups", "Initech is suspended."],
  ["sparse/roles/r", "No permissions of its own"],
  ["sparse/roles/r?tab=includes", "It includes no other role"],
  ["sparse/roles/r?tab=skills", "It gives no skills"],
  ["sparse/roles/r?tab=grants", "It is granted to nobody"],
  ["sparse/roles/r?tab=holders", "Nobody holds this role"],
  ["sparse/groups/g", "No members yet"],
  ["sparse/services/s?tab=keys", "No keys"],
  ["sparse/repositories/p", "No skills yet"],
  ["bare/roles/none", "Back to Roles"],
  ["bare/nowhere", "There is no such page."],
];

/** Runs `steps` in each look, and fails on any finding of the audits that they ask for. */
function inEachLook(title, key, steps) {
  for (const look of LOOKS) {
    test(`${title}, ${look.colorScheme} and ${look.viewport.width} pixels wide`, async () => {
      const { page, problems, close } = await openTab(browser, [gateway.url], look);
      await signIn(page, `${gateway.url}/console`, key);
      const findings = [];
      const check = async (name, text) => findings.push(...(await audit(page, `state ${name}`, text)));
      await steps({ page, problems, check, ...hands(page) });
      assert.deepEqual(findings, []);
      await close();
    });
  }
}

/** Answers the requests whose document has `word` in it, until the returned function is called. */
async function intercept(page, word, answer) {
  await page.route("**/graphql", (route) =>
    route.request().postData().includes(word) ? answer(route) : route.fallback(),
  );
  return () => page.unrouteAll({ behavior: "ignoreErrors" });
}

inEachLook("empty views", gateway.key, async ({ page, check }) => {
  for (const [path, text] of EMPTY) {
    await navigate(page, path);
    await check(path, text);
  }
});

inEachLook("loading", gateway.key, async ({ page, check }) => {
  const spinning = () => page.getByRole("progressbar", { name: "Loading" }).waitFor();
  await navigate(page, "bare/why");
  await page.getByText("Ask about a permission").waitFor();
  await intercept(page, "", () => {});
  await page.locator(".switcher").click();
  await spinning();
  await check("loading switcher");
  await navigate(page, "bare/roles");
  await spinning();
  await check("loading view");
  assert.equal(await page.locator(".sidebar [aria-current]").textContent(), "Roles");
  await page.reload();
  await spinning();
  await check("loading page", null);
});

inEachLook("failures", gateway.key, async ({ page, problems, check, open, type, press, see }) => {
  const fault = (route) =>
    route.fulfill({ json: { errors: [{ message: HOSTILE, extensions: { code: "INTERNAL" } }] } });
  for (const [name, word, path, recovered] of [
    ["list", "roles(first: 50", "acme/roles", "Accountant"],
    ["view", "role(id", "acme/roles/accountant", "invoice:create"],
    ["page", "viewerCan", "acme/groups", "Finance"],
  ]) {
    const restore = await intercept(page, word, fault);
    await navigate(page, path);
    await check(`failed ${name}`);
    await restore();
    await press("Try again");
    await see(recovered);
  }

  const restore = await intercept(page, "mutation", fault);
  await open("New group");
  await type("Name", "Support");
  await press("Create group");
  await check("failed save");
  await restore();

  await navigate(page, "nowhere/roles");
  await check("unknown tenant", "It does not exist, or you may not see it.");
  await press("Sign out");
  await check("signed out", "Sign in to rolegate");
  await type("Key", "sk_int_wrong");
  await press("Sign in");
  await check("wrong key", "The server does not accept this key.");
  assert.deepEqual(
    problems.splice(0).map((line) => /status of (\d+)/.exec(line)?.[1] ?? line),
    ["400", "401"],
  );
});

inEachLook("what a member may not see or do", memberKey, async ({ page, check, open, dialog }) => {
  for (const path of ["audit", "roles/r?tab=history", "services/s?tab=keys"]) {
    await navigate(page, `sparse/${path}`);
    await check(`forbidden ${path}`, "You cannot see this");
  }
  await navigate(page, "sparse/why");
  await check("only oneself", "To ask about others");
  await navigate(page, "sparse/roles");
  await page.getByRole("button", { name: "New role" }).click({ force: true });
  await check("denied button", `You need rolegate:roles:write in ${HOSTILE}.`);
  await navigate(page, "sparse/people/u");
  await open("Edit");
  await check("locked fields", "You can change only the name.");
  await navigate(page, "sparse/groups/g?tab=roles");
  await open("Grant a role");
  await dialog.getByLabel("Role").click();
  await check("denied choices", `${HOSTILE} has no permissions to compare`);
});
