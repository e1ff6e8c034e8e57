// Changing many at once, and undoing a revocation or an archiving, as a customer's administrator.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { keyOfNewActor } from "./support/browser.js";
import { audit, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

const UNTIL = "2099-01-31T09:00:07.123Z";
const APOLLO = 'resource: {type: "project", id: "apollo"}';

const change = (...mutations) =>
  gateway.graphql(`mutation @atomic { ${mutations.map((each, n) => `m${n}: ${each} { userErrors { message } }`)} }`);
const person = (id, name, roleIds = []) =>
  `createUser(input: {tenantId: "acme", externalId: "${id}", name: "${name}", roleIds: ${JSON.stringify(roleIds)}})`;
const grant = (id, role, more = "") => `grantRole(tenantId: "acme", granteeId: "${id}", roleId: "${role}", ${more})`;
const revoke = (id, role) => `revokeRole(tenantId: "acme", granteeId: "${id}", roleId: "${role}")`;
const read = async (kind, id, fields) =>
  (await gateway.graphql(`{ it: ${kind}(tenantId: "acme", id: "${id}") { ${fields} } }`)).it;

/** Each holder's external id, with the expiry. */
async function grantsOf(role, list = "grants") {
  const fields = "grantee { ... on Actor { externalId } ... on Group { externalId } } expiresAt";
  const { nodes } = (await read("role", role, `${list}(first: 200) { nodes { ${fields} } }`))[list];
  const until = (expiresAt) => expiresAt && new Date(expiresAt).toISOString();
  return Object.fromEntries(nodes.map(({ grantee, expiresAt }) => [grantee.externalId, until(expiresAt)]));
}

await change(
  `createRole(input: {tenantId: "acme", externalId: "x", name: "${HOSTILE}", permissions: [{name: "x:y"}]})`,
  `createRole(input: {tenantId: "acme", externalId: "crew", name: "Crew", permissions: [{name: "x:z"}]})`,
  person("u", HOSTILE, ["auditor"]),
  ...Array.from({ length: 101 }, (_, n) => person(`temp${n}`, `Temp ${100 + n}`)),
);
const key = await keyOfNewActor(gateway, "acme", "Customer", ["account-administrator"]);
const { page, close, open, pick, type, press, submit, see, dialog } = await visit("/acme/people", key);
after(close);

const notice = page.getByRole("region", { name: "Last change" });
const told = (text) => page.getByRole("status").getByText(text).waitFor();

async function select(...names) {
  for (const name of names) await page.getByLabel(`Select ${name}`, { exact: true }).check();
}

async function check(name, text) {
  for (const { colorScheme, viewport } of LOOKS.toReversed()) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    assert.deepEqual(await audit(page, `bulk ${name}`, text), []);
  }
}

async function undo() {
  await press("Undo");
  await notice.getByText(/restored/i).waitFor();
}

test("a hundred people and no more are granted a role, lose it, and get it back", async () => {
  await navigate(page, "acme/people?q=temp");
  for (const tally of ["50 of 101", "100 of 101"]) await see(tally).then(() => press("Show more"));
  await see("101 in all");
  await select("all that are shown");
  await told("You can select at most 100 at a time.");
  await open("Grant a role");
  await pick("Role", "Crew");
  await submit("Grant");
  assert.equal(Object.keys(await grantsOf("crew")).length, 100);

  await navigate(page, "acme/roles/crew?tab=grants");
  await press("Show more");
  await see("100 in all");
  await select("all that are shown");
  await open("Revoke selected");
  // The warning would also show if asking about a hundred at once were too much for the server.
  assert.equal(await dialog.locator(".kept").count(), 0);
  await submit("Revoke");
  assert.deepEqual(await grantsOf("crew"), {});
  await undo();
  assert.equal(Object.keys(await grantsOf("crew")).length, 100);
});

test("a grant to many asks before it removes an expiry or gives everything", async () => {
  await change(grant("bob", "account-administrator", `expiresAt: "${UNTIL}"`));
  const before = await grantsOf("account-administrator");
  await navigate(page, "acme/people");
  await select(HOSTILE);
  await type("Search people", "bob");
  await page.getByLabel("Select Alice Example").waitFor({ state: "detached" });
  await select("Bob Example");
  await open("Grant a role");
  assert.deepEqual(await dialog.getByRole("listitem").allTextContents(), [HOSTILE, "Bob Example"]);
  await check("grant");
  await pick("Role", "Account Administrator");
  await press("Grant");
  await page.getByRole("button", { name: "Remove the expiry" }).click();
  await page.getByRole("dialog", { name: "Give every permission?" }).getByText("Go back").click();
  await page.locator("form[aria-busy]").waitFor({ state: "detached" });
  assert.deepEqual(await grantsOf("account-administrator"), before);
});

test("Undo works by keyboard, and restores only what was revoked, with its expiry", async () => {
  await change(grant("u", "x"), grant("alice", "x"), grant("carol", "x"), grant("dave", "x"));
  await navigate(page, "acme/people");
  await select(HOSTILE, "Alice Example", "Bob Example", "Carol Example", "Dave Example");
  await check("selected", "5 selected, of at most 100");
  await open("Revoke a role");
  await pick("Role", HOSTILE);
  await change(grant("u", "x", `expiresAt: "${UNTIL}"`), revoke("carol", "x"));
  await submit("Revoke");
  assert.deepEqual(await grantsOf("x"), {});
  await check("notice", "Revoked 3 grants. 2 others had no such grant.");

  await change(grant("dave", "x", `expiresAt: "${UNTIL}"`));
  await page.keyboard.press("Enter");
  assert.deepEqual(await grantsOf("x"), { dave: UNTIL });
  await page.keyboard.press("Tab");
  await page.keyboard.press("Enter");
  await see("2 grants restored. 1 was granted again meanwhile, and not changed.");
  assert.deepEqual(await grantsOf("x"), { u: UNTIL, alice: null, dave: UNTIL });
});

test("groups are selected and granted a role", async () => {
  await navigate(page, "acme/groups");
  await select("Finance");
  await open("Grant a role");
  await pick("Role", "Invoice reader");
  await submit("Grant");
  assert.deepEqual(await grantsOf("invoice-reader"), { finance: null });
});

test("a revocation on a resource is undone there alone, and not on one that took its place", async () => {
  const put = 'putResource(input: {tenantId: "acme", type: "project", id: "apollo"})';
  await change(grant("u", "x", `${APOLLO}, expiresAt: "${UNTIL}"`), grant("finance", "x", APOLLO));
  const wide = await grantsOf("x");
  await navigate(page, "acme/roles/x?tab=scoped-grants");
  await see("Finance");
  await select("all that are shown");
  await open("Revoke selected");
  await check("revoke", "Revoke 2 grants?");
  await submit("Revoke");
  assert.deepEqual(await grantsOf("x", "scopedGrants"), {});
  await undo();
  assert.deepEqual(await grantsOf("x", "scopedGrants"), { u: UNTIL, finance: null });
  assert.deepEqual(await grantsOf("x"), wide);

  await open("Revoke Finance on Apollo");
  await submit("Revoke");
  await change(`deleteResource(tenantId: "acme", ${APOLLO}, force: true)`, put);
  await press("Undo");
  await check("refused undo", "This could not be undone.");
  assert.deepEqual(await grantsOf("x", "scopedGrants"), {});
  await press("Dismiss");
  await notice.waitFor({ state: "hidden" });
});

test("an archiving is undone, or the server says why not", async () => {
  const archive = () => open("Archive").then(() => submit("Archive"));
  await navigate(page, "acme/roles/crew");
  await archive();
  await undo();
  assert.equal((await read("role", "crew", "archived { at }")).archived, null);

  await archive();
  await change('createRole(input: {tenantId: "acme", name: "Crew"})');
  await press("Undo");
  await notice.getByRole("alert").getByText("Crew").waitFor();
  await change('updateRole(tenantId: "acme", id: "crew", input: {name: "Old crew"})');
  await press("Undo");
  await notice.getByRole("alert").getByText("has changed since").waitFor();
  assert.notEqual((await read("role", "crew", "archived { at }")).archived, null);
});

test("a refusal names the person and deactivates nobody, and the rest can be deactivated", async () => {
  const desk = await visit("/acme/people", await keyOfNewActor(gateway, "acme", "Desk", ["help-desk"]));
  const active = () => Promise.all(["alice", "u", "temp0"].map(async (id) => (await read("user", id, "active")).active));
  for (const name of ["Alice Example", HOSTILE, "Temp 100"]) await desk.page.getByLabel(`Select ${name}`).check();
  await desk.open("Deactivate");
  await desk.press("Deactivate");
  assert.deepEqual(await audit(desk.page, "bulk refusal", `Nothing was changed. Refused at ${HOSTILE}:`), []);
  assert.deepEqual(await active(), [true, true, true]);
  await desk.press("Cancel");
  await desk.page.getByLabel(`Select ${HOSTILE}`).uncheck();
  await desk.open("Deactivate");
  await desk.submit("Deactivate");
  assert.deepEqual(await active(), [false, true, false]);
  await desk.close();
});
