// Runs GraphiQL's example tabs against the demo data, with no other host in reach.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { accessibilityFindings, openTab } from "./support/browser.js";
import { browser, gateway } from "./support/demo.js";

test("the examples run, the subscription among them", async () => {
  const { page, close } = await openTab(browser, [gateway.url], { viewport: { width: 1280, height: 1000 } });
  const shows = (text) => page.locator(".result-window").getByText(text).first().waitFor();
  async function run(name) {
    await page.locator(".graphiql-tab-button", { hasText: name }).click();
    // GraphiQL takes a moment to notice the new operation, and notes it here when it has.
    await page.waitForFunction((wanted) => localStorage.getItem("graphiql:operationName") === wanted, name);
    await page.locator(".graphiql-execute-button").click();
  }
  await page.goto(`${gateway.url}/graphiql`);
  await page.locator(".graphiql-query-editor").getByText("Why", { exact: true }).waitFor();
  await page.locator(".graphiql-execute-button").click();
  await shows("Paste a key");

  await page.getByLabel("Key", { exact: true }).fill(gateway.key);
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await page.getByRole("link", { name: "Subscription", exact: true }).waitFor();
  await page.getByRole("button", { name: "Hide Documentation Explorer" }).click();
  for (const [name, expected] of [
    ["Roles", "report:read"],
    ["WhoCan", "Alice Example"],
    ["Grant", "Accountant"],
    ["Why", "GRANTED"],
  ]) {
    await run(name);
    await shows(expected);
  }
  for (const colorScheme of ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    assert.deepEqual(await accessibilityFindings(page), []);
  }

  await run("Changes");
  // Nothing tells when the subscription has begun, so changes are made until one arrives.
  const change = "mutation($name: String!) { createGroup(input: {name: $name}) { userErrors { message } } }";
  let waiting = true;
  async function keepChanging() {
    while (waiting) await Promise.all([gateway.graphql(change, { name: crypto.randomUUID() }), setTimeout(300)]);
  }
  await Promise.all([shows("group.created").finally(() => (waiting = false)), keepChanging()]);

  // Its dialogs add a style element, which the policy has to let through.
  await page.getByRole("button", { name: "Open settings dialog" }).click();
  await page.getByRole("dialog").waitFor();
  assert(!(await page.evaluate(() => JSON.stringify(localStorage))).includes(gateway.key));
  await close();
});

test("it switches to the guarded API, and back to its own tabs", async () => {
  const { page, close } = await openTab(browser, [gateway.url], { viewport: { width: 1280, height: 1000 } });
  const shows = (text) => page.locator(".result-window").getByText(text).first().waitFor();
  const edits = (name) => page.locator(".graphiql-query-editor").getByText(name, { exact: true }).waitFor();
  await page.goto(`${gateway.url}/graphiql`);
  await edits("Why");
  await page.getByLabel("API", { exact: true }).selectOption("Guarded API");
  await edits("Invoices");
  await page.locator(".graphiql-execute-button").click();
  await shows("UNAUTHORIZED_FIELD_OR_TYPE");

  await page.getByLabel("Key", { exact: true }).fill(gateway.key);
  await page.getByRole("button", { name: "Show Documentation Explorer" }).click();
  await page.getByRole("link", { name: "Invoice", exact: true }).waitFor();
  await page.locator(".graphiql-execute-button").click();
  await shows("Vandelay");

  await page.getByLabel("API", { exact: true }).selectOption("rolegate");
  await edits("Why");
  await close();
});

const CDN = "https://cdn.jsdelivr.net";
const BUNDLES = readFileSync(new URL("../../../web/bundles.txt", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => line.split(" "))
  .map(([name, version, path]) => ({
    embedded: `assets/vendor/${name}/${path}`,
    remote: `${CDN}/npm/${name}@${version}/${path}`,
  }));

/**
 * Opens the page as a build without npm sends it: with the bundles' URLs at the CDN, and those
 * URLs in its policy. The embedded files stand in for the CDN's, after passing through `alter`.
 */
async function openFallback(alter = (body) => body) {
  const tab = await openTab(browser, [gateway.url, CDN]);
  const allowed = (suffix) => BUNDLES.flatMap(({ remote }) => (remote.endsWith(suffix) ? remote : [])).join(" ");
  await tab.page.route(`${gateway.url}/graphiql`, async (route) => {
    const response = await route.fetch();
    const headers = response.headers();
    headers["content-security-policy"] = headers["content-security-policy"]
      .replace("script-src", `script-src ${allowed(".js")}`)
      .replace("style-src", `style-src ${allowed(".css")}`);
    const body = BUNDLES.reduce((html, { embedded, remote }) => html.replace(embedded, remote), await response.text());
    await route.fulfill({ response, headers, body });
  });
  const served = [];
  await tab.page.route(`${CDN}/**`, async (route) => {
    const { embedded } = BUNDLES.find(({ remote }) => remote === route.request().url());
    const file = await fetch(`${gateway.url}/${embedded}`);
    served.push(embedded);
    const headers = { "content-type": file.headers.get("content-type"), "access-control-allow-origin": "*" };
    await route.fulfill({ headers, body: alter(Buffer.from(await file.arrayBuffer())) });
  });
  await tab.page.goto(`${gateway.url}/graphiql`);
  return { ...tab, served };
}

test("with its bundles on the CDN, the page runs a query", async () => {
  const { page, served, close } = await openFallback();
  await page.getByLabel("Key", { exact: true }).fill(gateway.key);
  await page.locator(".graphiql-query-editor").getByText("Why", { exact: true }).waitFor();
  await page.locator(".graphiql-execute-button").click();
  await page.locator(".result-window").getByText("GRANTED").waitFor();
  assert.equal(new Set(served).size, BUNDLES.length);
  await close();
});

test("bundles that the CDN has altered are not run, and the page says so", async () => {
  const { page, problems, close } = await openFallback((body) => Buffer.concat([body, Buffer.from("\n")]));
  await page.getByText("GraphiQL could not be loaded.").waitFor();
  assert.equal(await page.evaluate(() => "React" in window), false);
  const logged = problems.splice(0);
  assert(logged.length >= BUNDLES.length && logged.every((line) => line.includes("integrity")), logged.join("\n"));
  await close();
});
