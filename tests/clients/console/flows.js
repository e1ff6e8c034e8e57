// Drives the console through its main journeys, against the real server.
import assert from "node:assert/strict";
import { test } from "node:test";
import { keyOfNewActor } from "./support/browser.js";
import { audit, expectDisabled, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

/** Chromium itself logs each request that fails. This takes those that a test caused out of the problems. */
const failedRequests = (problems) =>
  problems.splice(0).map((problem) => /^Failed to load resource.*(ERR_FAILED|40\d)/.exec(problem)?.[1] ?? problem);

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
  await pick("Person or service account", "Dave Example");
  await submit("Add");
  await tab("Roles");
  await open("Grant a role");
  await pick("Role", "Refund clerk");
  await submit("Grant");
  const group = page.url();

  await section("Why");
  await pick("Who", "Dave Example");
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
  // Between Account Administrator and Wide stand Account Member, the three links and VAT reviewer.
  assert.deepEqual(marks, ["Through *", "", "", "", "", "", "Its own"]);
  await close();
});

test("a plain member sees disabled controls, with the reason", async () => {
  const { page, problems, close, section, see, dialog } = await visit(
    "",
    await keyOfNewActor(gateway, "acme", "Plain"),
  );
  for (const [name, control, right] of [
    ["People", "New person", "actors:write"],
    ["Roles", "New role", "roles:write"],
    ["Groups", "New group", "actors:write"],
  ]) {
    await section(name);
    await page.getByRole("button", { name: control, disabled: true }).click({ force: true });
    await page.getByRole("status").getByText(`You need rolegate:${right} in Acme.`).waitFor();
    assert.equal(await dialog.count(), 0);
  }
  await navigate(page, "acme/tenants");
  await expectDisabled(page, "New tenant", "You need rolegate:tenants:write in Acme.");
  await page.getByRole("link", { name: "Activity" }).click();
  await see("You need rolegate:audit:read in Acme.");
  await page.goto(`${gateway.url}/console/acme/why?permission=rolegate:roles:read`);
  await see("Allowed");
  await page.goto(`${gateway.url}/console/globex/roles`);
  await see("It does not exist, or you may not see it.");
  assert.deepEqual(failedRequests(problems), ["400"]);
  await close();
});

test("on a narrow screen the menu unfolds by keyboard, and the open tab is in view", async () => {
  const { page, close, section } = await visit("/acme/roles");
  await page.setViewportSize({ width: 320, height: 700 });
  const menu = page.getByRole("button", { name: "Menu" });
  const sections = page.getByRole("navigation", { name: "Sections" });
  assert(await sections.isHidden());
  await menu.press("Enter");
  assert.deepEqual(await audit(page, "state menu", "Service accounts"), []);
  await page.keyboard.press("Tab");
  await page.keyboard.press("Escape");
  assert(await sections.isHidden());
  await page.keyboard.press("Enter");
  await section("People");
  assert(await sections.isHidden());

  await navigate(page, "acme/roles/auditor?tab=history");
  const { x, width } = await page.getByRole("link", { name: "History" }).boundingBox();
  assert(x + width <= 320);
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

test("the audit feed keeps to its filter, and misses nothing while its connection is down", async () => {
  const { page, close, see } = await visit("/acme/roles");
  const sockets = [];
  let [hold, release] = [Promise.resolve(), () => {}];
  await page.routeWebSocket("**/graphql", (socket) => {
    const server = socket.connectToServer();
    socket.onMessage((message) => hold.then(() => server.send(message)));
    sockets.push(socket);
  });
  await page.goto(`${gateway.url}/console/acme/audit?action=user.created`);
  await see("Live");
  const create = (type, name) =>
    gateway.graphql(
      `mutation { create${type}(input: {tenantId: "acme", name: "${name}"}) { userErrors { message } } }`,
    );
  await create("Group", "Filtered out");
  await create("User", "Before");
  await see("Before");

  hold = new Promise((resolve) => (release = resolve));
  await sockets[0].close();
  await see("Reconnecting");
  await create("User", "During");
  release();
  await see("During");
  const names = await page.locator(".event b:nth-of-type(2)").allTextContents();
  assert.deepEqual(names.slice(0, 3), ["During", "Before", "Erin Example"]);
  await close();
});
