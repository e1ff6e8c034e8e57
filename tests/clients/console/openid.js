// Signs in to the console through a real OpenID provider, by the code flow with PKCE.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { hands, launch, openTab } from "./support/browser.js";
import { audit, HOSTILE, LOOKS } from "./support/looks.js";
import { CLIENT, IMPLICIT_CLIENT, startProvider } from "./support/provider.js";
import { startGateway } from "../support/gateway.js";

const API = "urn:rolegate:api";
const browser = await launch();
after(() => browser.close());

/** A gateway that wants `audience`, and a provider at which whoever comes is `login`. */
async function start(t, audience, login, flags = []) {
  const { issuer, serve, stop } = await startProvider(login);
  const gateway = await startGateway([
    "--demo",
    "--oidc-issuer",
    issuer,
    ...(audience ? ["--oidc-audience", audience, "--oidc-client-id", CLIENT] : []),
    ...flags,
  ]);
  t.after(() => {
    stop();
    return gateway.stop();
  });
  serve(gateway);

  const tab = await openTab(browser, [gateway.url, issuer]);
  const link = (tenantId, id) =>
    gateway.graphql(
      `mutation { updateUser(tenantId: "${tenantId}", id: "${id}", input: {subject: "${login}"}) { userErrors { message } } }`,
    );
  return { gateway, issuer, link, ...tab, ...hands(tab.page) };
}

test("a person signs in with an ID token, and comes back to the page that they asked for", async (t) => {
  const { gateway, link, page, close, press, see } = await start(t, CLIENT, "person-1");
  await link("acme", "alice");
  await page.goto(`${gateway.url}/console/acme/why?permission=invoice:read`);
  await press("Continue with 127.0.0.1");

  await see("Alice Example has invoice:read in Acme.");
  assert.equal(page.url(), `${gateway.url}/console/acme/why?permission=invoice:read`);
  await close();
});

test("a provider in Google's place is asked for an ID token, and for no code", async (t) => {
  const { gateway, issuer, link, page, close, press } = await start(t, null, "person-4", [
    "--oidc-audience",
    IMPLICIT_CLIENT,
  ]);
  await link("acme", "alice");
  await page.route("**/api/openid.js", async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, body: (await response.text()).replace("https://accounts.google.com", issuer) });
  });
  await page.goto(`${gateway.url}/console`);
  await press("Continue with 127.0.0.1");

  await page.locator(".viewer").getByText("Alice Example").waitFor();
  await close();
});

test("with scopes, the console asks for those and for no resource", async (t) => {
  const { gateway, page, close, press } = await start(t, API, undefined, ["--oidc-scopes", "api://app/read,openid"]);
  await page.goto(`${gateway.url}/console`);
  const asking = page.waitForRequest((request) => request.url().includes("code_challenge"));
  await press("Continue with 127.0.0.1");

  const { searchParams } = new URL((await asking).url());
  assert.deepEqual([searchParams.get("scope"), searchParams.get("resource")], ["openid api://app/read", null]);
  await page.getByText("The identity provider refused").waitFor();
  await close();
});

test("a person in two tenants signs in with an access token, chooses one and switches to the other", async (t) => {
  const { gateway, link, page, close, press, dialog } = await start(t, API, "person-2");
  await link("acme", "alice");
  await link("globex", "grace");
  await page.goto(`${gateway.url}/console`);
  await press("Continue with 127.0.0.1");

  await page.getByRole("link", { name: "Globex" }).click();
  await page.locator(".viewer").getByText("Grace Example").waitFor();
  await page.getByRole("button", { name: "Switch tenant" }).click();
  await dialog.getByRole("link", { name: "Acme" }).click();
  await page.locator(".viewer").getByText("Alice Example").waitFor();
  await close();
});

test("the provider's button and the choice of a tenant pass the audit, and show a name as text", async (t) => {
  const { gateway, link, page, close, press } = await start(t, CLIENT, "person-3");
  await link("acme", "alice");
  await link("acme-europe", "frank");
  await link("globex", "grace");
  await gateway.graphql(
    'mutation($name: String) { updateTenant(id: "globex", input: {name: $name}) { userErrors { message } } }',
    { name: HOSTILE },
  );
  async function check(name, text) {
    for (const { colorScheme, viewport } of LOOKS) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize(viewport);
      assert.deepEqual(await audit(page, `state ${name}`, text), []);
    }
  }
  await page.goto(`${gateway.url}/console`);
  await check("provider", "Continue with");
  await press("Continue with 127.0.0.1");
  await check("chooser", HOSTILE);
  await page.getByRole("link", { name: "Acme Europe" }).click();
  await page.getByRole("button", { name: "Switch tenant" }).click();
  await check("other tenants", HOSTILE);
  await close();
});

test("a refusal by the provider, and an answer that was not asked for, sign nobody in", async (t) => {
  const { gateway, page, close, press, see } = await start(t, CLIENT, null);
  await page.goto(`${gateway.url}/console`);
  await press("Continue with 127.0.0.1");
  await see("The identity provider refused: access_denied");

  await page.goto(`${gateway.url}/console/callback?code=made-up&state=made-up`, { waitUntil: "commit" });
  await see("That sign-in was not started in this tab. Try again.");
  await close();
});
