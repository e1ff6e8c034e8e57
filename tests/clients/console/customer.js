// What a customer's administrator sees, and the files that they upload and download.
import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after, test } from "node:test";
import { keyOfNewActor } from "./support/browser.js";
import { audit, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { gateway, visit } from "./support/demo.js";

const ok = "{ userErrors { message } }";
await gateway.graphql(
  `mutation($name: String!) {
    createTenant(input: {externalId: "shop", name: $name}) ${ok}
    createUser(input: {tenantId: "shop", externalId: "u", name: $name, roleIds: ["org-approver"]}) ${ok}
    createGroup(input: {tenantId: "shop", externalId: "g", name: $name, memberIds: ["u"]}) ${ok}
    log: createRole(input: {tenantId: "shop", externalId: "log", name: "Log", permissions: [{name: "rolegate:audit:read"}]}) ${ok}
  }`,
  { name: HOSTILE },
);
const key = await keyOfNewActor(gateway, "shop", "Owner", ["org-owner", "log"]);
const { page, close, open, pick, type, press, submit, see, dialog } = await visit("", key);
after(close);

const menu = () => page.getByRole("navigation", { name: "Sections" }).getByRole("link").allTextContents();
const tabs = () => page.locator(".tabs a").allTextContents();
const person = async (id) =>
  (await gateway.graphql(`{ user(tenantId: "shop", id: "${id}") { name roles { nodes { name } } } }`)).user;

async function check(name, text) {
  for (const { colorScheme, viewport } of LOOKS.toReversed()) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    assert.deepEqual(await audit(page, `customer ${name}`, text), []);
  }
}

async function preview(text, name = "people.csv") {
  await page
    .getByLabel("File", { exact: true })
    .setInputFiles({ name, mimeType: "text/csv", buffer: Buffer.from(text) });
  await press("Preview");
}

test("the menu has four sections, and the rest that is in use under More", async () => {
  await page.getByRole("heading", { name: "People", level: 1 }).waitFor();
  assert.deepEqual(await menu(), ["People", "Groups", "Roles", "Activity"]);
  await check("people");
  await page.getByText("More", { exact: true }).press("Enter");
  const more = ["Why", "Matrix", "Permissions", "Resources", "Import and export", "Service accounts", "Sign-in"];
  assert.deepEqual((await menu()).slice(4), more);
});

test("the everyday views are in plain words, and what is left out still opens by its URL", async () => {
  // The description of a role is data, and not the console's wording.
  const { tenant } = await gateway.graphql('{ tenant(id: "shop") { roles { nodes { description } } } }');
  const wording = (text) => tenant.roles.nodes.reduce((rest, role) => rest.replace(role.description, ""), text);
  for (const path of ["people", "people/u", "groups", "groups/g", "audit", "roles", "roles/log?tab=grants"]) {
    await navigate(page, `shop/${path}`);
    await page.locator("h1").waitFor();
    if (path === "roles") await open("New role");
    const words = /(?<!rolegate:)\b(actors?|grantees?|entry|entries|reach|cascad\w+|skills?|repositor\w+|below)\b/i;
    assert.doesNotMatch(wording(await page.locator("body").innerText()), words, path);
  }
  assert.deepEqual(await tabs(), ["Permissions", "Includes", "Grants", "Holders", "History"]);
  await navigate(page, "shop/roles/log?tab=skills");
  await see("It gives no skills");
  await navigate(page, "shop/repositories");
  await see("No repositories yet");

  await gateway.graphql(`mutation {
    putResource(input: {tenantId: "shop", type: "till", id: "1"}) ${ok}
    grantRole(tenantId: "shop", granteeId: "u", roleId: "log", resource: {type: "till", id: "1"}) ${ok}
  }`);
  await navigate(page, "shop/people/u");
  await see("Roles on resources");
});

test("a role on a resource shows wherever roles do, and a revocation says that it stays", async () => {
  const link = (scope, name = "1 role on a resource") => scope.getByRole("link", { name, exact: true });
  const main = page.getByRole("main");
  await gateway.graphql(`mutation {
    grantRole(tenantId: "shop", granteeId: "g", roleId: "log", resource: {type: "till", id: "1"}) ${ok}
  }`);
  for (const path of ["groups", "groups/g?tab=roles", "people/u?tab=permissions", "people/u"]) {
    await navigate(page, `shop/${path}`);
    await link(main).first().waitFor();
    assert.equal(await link(main).count(), path.startsWith("people") ? 2 : 1, path);
  }
  await check("elsewhere", `Their group ${HOSTILE} also has`);
  await open("Revoke Organization approver");
  await link(dialog).first().click();
  await dialog.waitFor({ state: "detached" });
  await open("Revoke Log on 1");
  assert.deepEqual(await dialog.locator(".kept p").allInnerTexts(), [
    `${HOSTILE} keeps Organization member, Organization approver in all of ${HOSTILE}, and so here too.`,
    `Their group ${HOSTILE} keeps 1 role on a resource.`,
  ]);
  await navigate(page, "shop/groups/g");
  await open(`Remove ${HOSTILE}`);
  assert.equal(await dialog.locator(".kept").innerText(), `${HOSTILE} keeps 1 role on a resource.`);
  for (const tab of ["grants", "holders"]) {
    await navigate(page, `shop/roles/log?tab=${tab}`);
    await link(main, "2 grants on resources").waitFor();
  }

  await navigate(page, "shop/people");
  await link(page.getByRole("row", { name: "No sign-in" })).waitFor();
  await page.getByLabel(`Select ${HOSTILE}`).check();
  await open("Revoke a role");
  await pick("Role", "Log");
  await press("Revoke");
  await check("nothing revoked", "They may still have it on a resource");
  await pick("Role", "Organization approver");
  await submit("Revoke");
  await link(page.getByRole("region", { name: "Last change" })).nth(1).waitFor();
  await check("kept");
  await press("Undo");
  await see("1 grant restored.");
  await press("Dismiss");
});

test("whoever may share every resource but list none is told so", async () => {
  await navigate(page, "shop/resources");
  await check("resources", "You may share any resource, but not list them");
});

test("a role is made of ticked permissions, and the list counts those that are included", async () => {
  await navigate(page, "shop/roles");
  const approver = page.getByRole("row", { name: "Organization approver" });
  assert.equal(await approver.locator(".number").textContent(), "2");
  await open("New role");
  await type("Name", "Reviewer");
  for (const description of ["See reports", "See the activity"]) await dialog.getByLabel(description).check();
  await submit("Create role");
  assert.deepEqual(await page.locator("tbody code").allTextContents(), ["report:read", "rolegate:audit:read"]);
  await see("See reports");
});

test("a file is previewed, and changes nothing until it is applied", async () => {
  await navigate(page, "shop/files");
  await page.getByText("My columns have other names").click();
  await type("Read columns as", "user=Staff number");
  const file = `Staff number,name,role\n007,Zoë ${HOSTILE},Organization member\n`;
  await preview(file, `${HOSTILE}.csv`);
  await check("preview", `Organization member to Zoë ${HOSTILE}`);
  await type("Ignore columns", "name");
  assert.equal(await page.getByRole("button", { name: "Apply these changes" }).count(), 0);
  assert.equal(await person("007"), null);

  await type("Ignore columns", "");
  await press("Preview");
  await press("Apply these changes");
  await see("Imported");
  const { name, roles } = await person("007");
  assert.equal(name, `Zoë ${HOSTILE}`);
  assert(roles.nodes.some((role) => role.name === "Organization member"));
  await press("Preview");
  await see("Nothing to change");

  await gateway.graphql(`mutation { updateUser(tenantId: "shop", id: "007", input: {email: "z@shop.example"}) ${ok} }`);
  await preview("Staff number,role\nz@shop.example,Organization member\n");
  await see("Nothing to change");
});

test("a file that is too large, or gives more than its sender has, is refused", async () => {
  await navigate(page, "shop/files");
  await preview("x".repeat(512 * 1024 + 1));
  await see("people.csv has 513 KiB. Split it into smaller files.");
  await preview("user,role\n008,Organization member\n009,Account Administrator\n");
  await check("faults", "people.csv:3: ");
  assert.equal(await page.getByRole("button", { name: "Apply these changes" }).count(), 0);
});

test("a message names the form's field in place of a flag, and opens it", async () => {
  await navigate(page, "shop/files");
  await preview("Staff,Job --encoding\n1,Log\n");
  await check("flags", "enter user=Staff number under Read columns as.");
  assert.deepEqual((await page.locator(".report").innerText()).match(/--\w+/g), ["--encoding"]);
  assert(await page.getByLabel("Read columns as").isVisible());
  await navigate(page, "shop/files");
  await preview(Buffer.from("user,name,role\n010,Zoë,Account Member\n", "latin1"));
  await page.getByText("name that with Encoding.").waitFor();
  await see("Preview");
  assert(await page.getByLabel("Encoding").isVisible());
});

test("an access review is saved whole or not at all", async () => {
  await navigate(page, "shop/files");
  const downloads = [];
  page.on("download", (download) => downloads.push(download));
  const part = (csv, next) => ({ data: { tenant: { accessReview: { csv, next } } } });
  const replies = [part("a\n", "1"), { errors: [{ message: "Too slow." }] }, part("a\n", "1"), part("b\n", null)];
  await page.route("**/graphql", (route) =>
    route.request().postData().includes("accessReview") && replies.length > 0
      ? route.fulfill({ json: replies.shift() })
      : route.fallback(),
  );
  async function saved() {
    const [download] = await Promise.all([page.waitForEvent("download"), press("Download access review")]);
    return readFile(await download.path(), "utf8");
  }
  await press("Download access review");
  await page.getByRole("status").getByText("Too slow.").waitFor();
  assert.equal(await saved(), "a\nb\n");
  const review = await saved();
  assert.match(review, /^\uFEFFtenant,actor,/);
  assert(review.split("\n").some((row) => row.includes(`${HOSTILE},u,`) && row.includes("Organization approver")));
  assert.match(review, /^.*,only on\r?\n/);
  assert(review.split("\n").some((row) => row.includes(`${HOSTILE},u,`) && row.includes(",Log,")));
  assert.equal(downloads.length, 2);
});
