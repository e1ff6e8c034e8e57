// Invitations, a tenant's own provider, managers and SCIM, with real OpenID providers.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { hands, keyOfNewActor, launch, openTab, signIn } from "./support/browser.js";
import { audit, expectDisabled, HOSTILE, LOOKS, navigate } from "./support/looks.js";
import { CLIENT, startProvider } from "./support/provider.js";
import { startGateway } from "../support/gateway.js";

const [browser, common, own] = await Promise.all([launch(), startProvider("newcomer"), startProvider("employee")]);
const gateway = await startGateway(["--demo", "--oidc-issuer", common.issuer, "--oidc-audience", CLIENT]);
for (const provider of [common, own]) provider.serve(gateway);
after(() => Promise.all([browser.close(), gateway.stop(), common.stop(), own.stop()]));

async function newTab() {
  const permissions = ["clipboard-read", "clipboard-write"];
  const tab = await openTab(browser, [gateway.url, common.issuer, own.issuer], { permissions });
  return { ...tab, ...hands(tab.page) };
}

/** Audits the page as it is, in each look. */
async function check(page, name, text) {
  for (const { colorScheme, viewport } of LOOKS.toReversed()) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    assert.deepEqual(await audit(page, `people ${name}`, text), []);
  }
}

const admin = await newTab();
await signIn(admin.page, `${gateway.url}/console`, gateway.key);

async function copied(button) {
  await admin.press(button);
  await admin.page.waitForFunction((name) => !document.body.textContent.includes(name), button);
  return admin.page.evaluate(() => navigator.clipboard.readText());
}

async function invite(terms = "the link is enough") {
  await admin.open("Invite");
  await admin.dialog.getByText(terms).waitFor();
  await admin.submit("Create link");
  return copied("Copy link");
}

const signedInAs = (page, name) => page.locator(".viewer").getByText(name).waitFor();

test("an invited person signs in and has the role, and the link works once", async () => {
  await gateway.graphql(
    `mutation($name: String!) {
      createUser(input: {tenantId: "acme", externalId: "new", name: $name, roleIds: ["invoice-reader"]}) { userErrors { message } }
    }`,
    { name: HOSTILE },
  );
  await navigate(admin.page, "acme/people/new");
  const link = await invite();
  await check(admin.page, "link", "It works once");
  await admin.press("Done");
  await check(admin.page, "pending", "Invited, and not yet accepted.");

  const { page, close, press, see } = await newTab();
  const [address, secret] = link.split("#");
  const asked = [];
  page.on("request", (request) => asked.push(request.url()));
  await page.goto(link);
  await check(page, "invitation", "Accept your invitation");
  assert.equal(page.url(), address);
  await press("Continue with 127.0.0.1");
  await signedInAs(page, HOSTILE);
  await navigate(page, "acme/why?permission=invoice:read");
  await see(`${HOSTILE} has invoice:read in Acme.`);
  assert(!(await page.evaluate(() => JSON.stringify([sessionStorage, localStorage]))).includes(secret));
  assert(!asked.some((url) => url.includes(secret)));

  await page.context().clearCookies();
  common.login = "latecomer";
  await page.goto(link);
  await press("Continue with 127.0.0.1");
  await check(page, "used link", "It may have been used or revoked");
  await page.getByRole("link", { name: "Go to the console" }).click();
  await signedInAs(page, HOSTILE);
  await close();
});

test("a person is unlinked, and a new invitation is revoked", async () => {
  const read = async () =>
    (await gateway.graphql('{ user(tenantId: "acme", id: "new") { subject invitation { id } } }')).user;
  assert.deepEqual(await read(), { subject: "newcomer", invitation: null });
  await navigate(admin.page, "acme/people/new");
  await admin.open("Unlink");
  await admin.submit("Unlink");
  await gateway.graphql(
    'mutation { updateUser(tenantId: "acme", id: "new", input: {email: "new@acme.example"}) { userErrors { message } } }',
  );
  await navigate(admin.page, "acme/people?q=new@");
  await admin.see("No sign-in");
  await navigate(admin.page, "acme/people/new");
  await invite("a verified email other than new@acme.example");
  await admin.press("Done");
  await navigate(admin.page, "acme/people?q=new@");
  await admin.see("Invited");
  await navigate(admin.page, "acme/people/new");
  await admin.open("Revoke the invitation");
  await admin.submit("Revoke invitation");
  assert.deepEqual(await read(), { subject: null, invitation: null });
});

test("a tenant gets a provider, through which its person accepts an invitation and signs in again", async () => {
  await navigate(admin.page, "acme/sign-in");
  await admin.open("New provider");
  await admin.type("Name", "Acme login");
  await admin.type("Issuer", own.issuer);
  await admin.type("Audience", CLIENT);
  await admin.dialog.getByLabel("Create a user at the first sign-in").check();
  await admin.submit("Create provider");
  await admin.open("Edit Acme login");
  await admin.type("Name", HOSTILE);
  await check(admin.page, "provider form", "Authorized parties");
  await admin.submit("Save");
  await check(admin.page, "providers");
  const signInUrl = await copied("Copy sign-in link");

  await admin.section("People");
  await admin.open("New person");
  await admin.type("Name", "Ivan");
  await admin.submit("Create person");
  const link = await invite();
  await admin.press("Done");

  const { page, close, press, open, type } = await newTab();
  await page.goto(link);
  await press(`Continue with ${HOSTILE}`);
  await signedInAs(page, "Ivan");
  const { users } = await gateway.graphql(
    '{ users(filter: {subject: "employee"}) { nodes { name provider { createUsers } } } }',
  );
  assert.deepEqual(users.nodes, [{ name: "Ivan", provider: { createUsers: true } }]);

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.waitForURL(signInUrl);
  await press("Sign in another way");
  await open("Use your organisation's sign-in");
  await type("Organisation", "acme-europe");
  await press("Find");
  await check(page, "organisation");
  assert.deepEqual(await page.getByRole("button", { name: "Continue with" }).allTextContents(), [
    `Continue with ${HOSTILE}`,
    "Continue with 127.0.0.1",
  ]);
  await press(`Continue with ${HOSTILE}`);
  await signedInAs(page, "Ivan");
  await close();
});

test("a code from another provider than the chosen one is sent nowhere", async () => {
  const { page, close, press, see } = await newTab();
  const exchanges = [];
  page.on("request", (request) => request.url().endsWith("/token") && exchanges.push(request.url()));
  await page.route(`${own.issuer}/auth?*`, (route) =>
    route.fulfill({ status: 302, headers: { location: route.request().url().replace(own.issuer, common.issuer) } }),
  );
  await page.goto(`${gateway.url}/console?tenant=acme`);
  await press(`Continue with ${HOSTILE}`);
  await see("The answer came from another identity provider than the one that you chose.");
  assert.deepEqual(exchanges, []);
  await close();
});

test("SCIM is set up in one step, and its key creates a person whom it manages", async () => {
  await admin.section("Sign-in");
  await admin.open("Set up SCIM");
  await admin.submit("Set up");
  await check(admin.page, "scim", "Give the directory this URL");
  const [url, key] = [await copied("Copy URL"), await copied("Copy key")];
  await admin.press("Done");

  const response = await fetch(`${url}/Users`, {
    method: "POST",
    headers: { authorization: `Bearer ${key}`, "content-type": "application/scim+json" },
    body: JSON.stringify({
      schemas: ["urn:ietf:params:scim:schemas:core:2.0:User"],
      userName: HOSTILE,
      externalId: "judy",
    }),
  });
  assert.equal(response.status, 201);
  await navigate(admin.page, "acme/people/judy");
  await admin.see("SCIM directory");
  await check(admin.page, "managed person");

  await admin.section("Sign-in");
  await admin.open("Set up SCIM");
  await admin.press("Set up");
  await admin.dialog.locator("[aria-invalid]").waitFor();
  await admin.press("Cancel");
});

test("a group's members cannot be edited while it has a manager", async () => {
  await navigate(admin.page, "acme/groups/finance");
  for (const manager of ["SCIM directory", "Default provider", HOSTILE]) {
    await admin.open("Directory sync");
    await admin.pick("Managed by", manager);
    await admin.submit("Save");
    await expectDisabled(admin.page, "Add a member", `Only ${manager} changes the members of this group.`);
  }
  await admin.open("Directory sync");
  await check(admin.page, "manager", "Leave it empty for none.");
  await admin.type("Managed by", "");
  await admin.submit("Save");
  await admin.open("Add a member");
  await admin.press("Cancel");
});

test("a tenant's administrator cannot delete a provider, and the root's can", async () => {
  const { page, close, see } = await newTab();
  await signIn(
    page,
    `${gateway.url}/console/acme/sign-in`,
    await keyOfNewActor(gateway, "acme", "Local", ["account-administrator"]),
  );
  await expectDisabled(
    page,
    `Delete ${HOSTILE}`,
    "You need the permission * in the root tenant, through a role that applies in the tenants below.",
  );

  await admin.section("Sign-in");
  const signInUrl = await copied("Copy sign-in link");
  await admin.open(`Delete ${HOSTILE}`);
  await admin.submit("Delete provider");
  await admin.see("No provider of its own");
  await admin.close();

  await page.getByRole("button", { name: "Sign out" }).click();
  await page.goto(signInUrl);
  await see("That identity provider is no longer in use here.");
  await close();
});
