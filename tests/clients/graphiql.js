// Runs GraphiQL's example tabs against the demo data, with no other host in reach.
import assert from "node:assert/strict";
import { test } from "node:test";
import { accessibilityFindings, openTab } from "./browser.js";
import { browser, gateway } from "./console-demo.js";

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
  const changing = setInterval(() => gateway.graphql(change, { name: crypto.randomUUID() }).catch(() => {}), 300);
  await shows("group.created").finally(() => clearInterval(changing));

  // Its dialogs add a style element, which the policy has to let through.
  await page.getByRole("button", { name: "Open settings dialog" }).click();
  await page.getByRole("dialog").waitFor();
  assert(!(await page.evaluate(() => JSON.stringify(localStorage))).includes(gateway.key));
  await close();
});
