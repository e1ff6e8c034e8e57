// Resources and scoped grants in the console, against the real server.
import assert from "node:assert/strict";
import { test } from "node:test";
import { audit, expectDisabled, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

const ok = "{ userErrors { message } }";
const GRANTEE = "Person, group or service account";
const APOLLO = { type: "project", id: "apollo" };

async function put(input) {
  const document = `mutation($input: PutResourceInput!) { putResource(input: $input) { resource { id } userErrors { message } } }`;
  return (await gateway.graphql(document, { input: { tenantId: "acme", ...input } })).putResource.resource.id;
}

async function stored(type, id, fields = "name attributes parent { name }") {
  return (await gateway.graphql(`{ resource(tenantId: "acme", type: "${type}", id: "${id}") { ${fields} } }`)).resource;
}

async function scopedGrantsOf(id) {
  const { actor } = await gateway.graphql(`{ actor(tenantId: "acme", id: "${id}") {
    scopedGrants { nodes { role { name } resource { name } within { name } expiresAt } }
  } }`);
  const line = ({ role, resource, within, expiresAt }) =>
    `${role.name}, ${(resource ?? within).name}, ${expiresAt?.slice(0, 4) ?? "never"}`;
  return actor.scopedGrants.nodes.map(line).sort();
}

/** The key of a new service actor with one scoped grant. */
async function keyWith(id, role, scope) {
  const { createCredential } = await gateway.graphql(`mutation {
    createServiceActor(input: {tenantId: "acme", name: "${id}", externalId: "${id}"}) ${ok}
    grantRole(tenantId: "acme", granteeId: "${id}", roleId: "${role}", ${scope}) ${ok}
    createCredential(tenantId: "acme", actorId: "${id}") { secret }
  }`);
  return createCredential.secret;
}

const titles = (page) => page.locator(".tree a:visible").allTextContents();
const trail = (page) => page.getByRole("navigation", { name: "Ancestors" }).getByRole("listitem").allTextContents();

async function follow(page, name) {
  await page.getByRole("main").getByRole("link", { name, exact: true }).first().click();
  await page.getByRole("heading", { name, level: 1 }).waitFor();
}

test("the tree opens by keyboard, pages, searches and filters", async () => {
  for (let n = 0; n < 51; n++) await put({ type: "task", id: `t${n}`, parent: { type: "document", id: "brief" } });
  const { page, close, see, type, press } = await visit("/acme/resources");
  assert.deepEqual((await titles(page)).sort(), ["Apollo", "Zephyr"]);
  await page.getByRole("button", { name: "Children of Zephyr", expanded: false }).press("Enter");
  await press("Children of Brief");
  await see("50 of 51");
  await press("Show more");
  await see("51 in all");

  await type("Search resources", "launch");
  await see("document/launch-plan in Apollo");
  await type("Filter by type", "project");
  await see("Nothing matches");
  await close();
});

test("a resource is created, renamed without loss, moved, and deleted with all below it", async () => {
  const { page, close, open, type, pick, press, submit, see, dialog } = await visit("/acme/resources");
  await open("New resource");
  await type("Type", "project");
  await type("External id", "apollo");
  await press("Create resource");
  await dialog.getByText("has this id already").waitFor();
  await type("External id", "moon");
  await pick("Parent", "Apollo");
  await type("Attributes", '{"tier": 1}');
  await submit("Create resource");
  assert.deepEqual(await trail(page), ["Apollo", "moon"]);

  await open("Edit");
  await put({ type: "project", id: "moon", parent: APOLLO, attributes: { tier: 2 } });
  await type("Name", "Moon");
  await submit("Save");
  const moon = { name: "Moon", attributes: { tier: 2 }, parent: { name: "Apollo" } };
  assert.deepEqual(await stored("project", "moon"), moon);
  await open("Edit");
  await pick("Parent", "Zephyr");
  await submit("Save");
  assert.deepEqual(await stored("project", "moon"), { ...moon, parent: { name: "Zephyr" } });

  await put({ type: "document", id: "map", parent: { type: "project", id: "moon" } });
  await open("Delete");
  await press("Delete resource");
  await page.getByRole("button", { name: "Delete them all" }).click();
  await page.getByRole("heading", { name: "Zephyr", level: 1 }).waitFor();
  assert.equal(await stored("document", "map"), null);

  await navigate(page, "acme/audit");
  await see("Activity");
  for (const text of ["deleted the resource Moon and all below it", "moved the resource Moon"])
    await page.getByText(text).waitFor();
  await close();
});

test("an actor is granted roles on a resource and within a tenant, and loses only the one revoked", async () => {
  const { page, close, open, pick, type, press, submit, see } = await visit("/acme/people/carol?tab=scoped-grants");
  await open("Grant on a resource");
  await pick("Role", "Project editor");
  await pick("Resource", "Apollo");
  await type("Expires", "2099-06-01T12:00");
  await submit("Grant");
  await open("Grant within a tenant");
  await pick("Role", "Help desk");
  await pick("Tenant", "Acme Europe");
  await submit("Grant");
  assert.deepEqual(await scopedGrantsOf("carol"), ["Help desk, Acme Europe, never", "Project editor, Apollo, 2099"]);

  await open("Grant on a resource");
  await pick("Role", "Project editor");
  await pick("Resource", "Apollo");
  await press("Grant");
  await page.getByRole("button", { name: "Go back" }).click();
  await page.getByRole("button", { name: "Cancel" }).click();
  await page.locator("dialog").waitFor({ state: "detached" });
  await open("Revoke Project editor on Apollo");
  await page.getByText("Carol Example keeps Invoice reader, Auditor in all of Acme, and so here too.").waitFor();
  await page.getByRole("button", { name: "Cancel" }).click();
  await page.locator("dialog").waitFor({ state: "detached" });
  await open("Revoke Help desk within Acme Europe");
  await submit("Revoke");
  assert.deepEqual(await scopedGrantsOf("carol"), ["Project editor, Apollo, 2099"]);

  await navigate(page, "acme/people/carol?tab=history");
  await page.locator(".sentence").getByText("revoked Help desk within Acme Europe from Carol Example").waitFor();
  await page.getByText("granted Project editor on project/apollo to Carol Example").waitFor();

  await navigate(page, "acme/why?actor=carol&permission=document:edit&id=unstored");
  await see("Denied");
  await pick("Parent id", "apollo");
  await press("Explain");
  await see("by a grant on the resource");
  await follow(page, "Apollo");
  await close();
});

test("a visitor's controls are not disabled, and its path ends with the tenant", async () => {
  await gateway.graphql(`mutation {
    packer: createRole(input: {tenantId: "acme-europe", name: "Packer", permissions: [{name: "parcel:pack"}]}) ${ok}
    createRole(input: {
      tenantId: "acme", name: "Support", externalId: "support"
      permissions: [{name: "rolegate:*"}, {name: "parcel:pack"}]
    }) ${ok}
  }`);
  const key = await keyWith("visitor", "support", 'withinTenantId: "acme-europe"');
  const { page, close, open, pick, submit, see } = await visit("/acme-europe/people/frank", key);
  await open("Grant a role");
  await pick("Role", "Packer");
  await submit("Grant");
  await see("Packer");
  await navigate(page, "acme-europe/why?permission=parcel:pack");
  await see("by a grant within the tenant");
  await close();
});

test("the new views keep text as text, pass axe-core and fit a phone", async () => {
  let parent = { type: HOSTILE.replaceAll(" ", "/"), id: HOSTILE };
  await put({ ...parent, name: HOSTILE });
  const share = `mutation($on: ResourceRef) { grantRole(tenantId: "acme", granteeId: "bob", roleId: "project-viewer", resource: $on) ${ok} }`;
  await gateway.graphql(share, { on: parent });
  let deepest;
  for (let depth = 2; depth <= 16; depth++) {
    deepest = await put({ type: "folder", id: `f${depth}`, parent, attributes: { note: HOSTILE } });
    parent = { type: "folder", id: `f${depth}` };
  }
  const { page, close, open, press, see } = await visit(`/acme/resources/${deepest}`);
  assert.equal((await trail(page)).length, 16);
  const views = [
    ["resources", () => press(`Children of ${HOSTILE}`).then(() => see("f2"))],
    [`resources/${deepest}`],
    [`resources/${deepest}?tab=attributes`, () => open("Edit")],
    ["roles/project-viewer?tab=scoped-grants"],
    ["why?actor=bob&permission=project:read&type=folder&id=f16"],
  ];
  const findings = [];
  for (const { colorScheme, viewport } of LOOKS) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    for (const [index, [path, prepare]] of views.entries()) {
      await navigate(page, `acme/${path}`);
      await page.locator("h1").waitFor();
      await prepare?.();
      findings.push(...(await audit(page, `resources ${index}`)));
    }
  }
  assert.deepEqual(findings, []);
  await close();
});

test("a delegated sharer finds its resource, grants and revokes there, and can do no more", async () => {
  const key = await keyWith("lead", "project-lead", 'resource: {type: "document", id: "budget"}');
  const { page, close, open, pick, type, press, submit, tab, see, dialog } = await visit("/acme/resources", key);
  assert.deepEqual(await titles(page), ["Budget"]);
  await follow(page, "Budget");
  assert.deepEqual(await trail(page), ["Out of your sight", "Budget"]);
  await expectDisabled(page, "Delete", "You need rolegate:resources:write in Acme.");
  await expectDisabled(page, "Revoke inherited Project viewer from Finance", "Revoke it on the resource above.");
  await open("Grant a role");
  await pick(GRANTEE, "Erin Example");
  await pick("Role", "Controller");
  await press("Grant");
  await dialog.locator("[aria-invalid]").waitFor();
  await pick("Role", "Project editor");
  await submit("Grant");
  assert.deepEqual(await scopedGrantsOf("erin"), ["Project editor, Budget, never"]);
  await tab("Attributes");
  await see("You cannot see this");

  // Last in this file, as it takes the lists of roles and actors from every member.
  await gateway.graphql(
    `mutation { updateRole(tenantId: "acme", id: "account-member", input: {permissions: []}) ${ok} }`,
  );
  await tab("Sharing");
  await page.getByLabel("Select all that are shown").check();
  await open("Revoke selected");
  await dialog.getByText("Project editor on Budget from Erin Example").waitFor();
  await dialog.getByText("Any roles that they have in all of Acme stay.").waitFor();
  await dialog.getByText("Any other roles that they have on resources stay.").waitFor();
  await press("Cancel");
  await open("Revoke Project editor from Erin Example");
  await submit("Revoke");
  await page.getByRole("region", { name: "Last change" }).getByText("in all of Acme stay.").waitFor();
  await press("Undo");
  await see("1 grant restored.");
  await open("Revoke Project editor from Erin Example");
  await submit("Revoke");
  await open("Grant a role");
  await type(GRANTEE, "erin");
  await type("Role", "project-viewer");
  await submit("Grant");
  assert.deepEqual(await scopedGrantsOf("erin"), ["Project viewer, Budget, never"]);

  await navigate(page, "acme/resources");
  await see("document/budget");
  await navigate(page, "acme/resources?type=document");
  await see("document/budget");
  await close();
});
