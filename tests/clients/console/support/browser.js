// Chromium for the checks of the pages, watched for errors and for calls to other hosts.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { chromium } from "playwright-core";

export function launch() {
  // The shell is the same engine without the browser's own windows, and takes half the CPU.
  const onPath = ["chromium-headless-shell", "chromium"].flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert(executablePath, "put chromium on PATH, or its path in CHROMIUM");
  // No name resolves, so even a faulty page reaches nothing but loopback.
  const offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", offline] });
}

/** A new profile. `problems` collects all that must never happen, and `close` fails on any. */
export async function openTab(browser, origins, options = {}) {
  const context = await browser.newContext({ reducedMotion: "reduce", ...options });
  const page = await context.newPage();
  const problems = [];
  const inspect = (url) => {
    const known = origins.includes(new URL(url.replace(/^ws/, "http")).origin) || url.startsWith("data:");
    if (!known) problems.push(`another host was asked for ${url}`);
    if (url.includes("sk_int_")) problems.push("a key is in a URL");
  };
  page.on("request", (request) => inspect(request.url()));
  page.on("websocket", (socket) => inspect(socket.url()));
  page.on("framenavigated", (frame) => inspect(frame.url()));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.stack));
  page.on("dialog", (dialog) => {
    problems.push(`a script opened a dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  async function close() {
    await context.close();
    assert.deepEqual(problems, []);
  }
  return { page, problems, close };
}

export async function signIn(page, url, key) {
  await page.goto(url);
  await page.getByLabel("Key").fill(key);
  await page.keyboard.press("Enter");
  await page.locator(".shell h1").waitFor();
}

/** What a person does in the console, in the words on the screen. */
export function hands(page) {
  const dialog = page.locator("dialog[open]");
  const named = (name) => ({ name, exact: true });
  const scope = async () => ((await dialog.count()) > 0 ? dialog : page.getByRole("main"));
  const see = (text) => page.getByRole("main").getByText(text, { exact: true }).first().waitFor();
  return {
    dialog,
    see,
    async section(name) {
      await page.getByRole("navigation", named("Sections")).getByRole("link", named(name)).click();
      await page.getByRole("heading", { ...named(name), level: 1 }).waitFor();
    },
    async tab(name) {
      const link = page.locator(".tabs").getByRole("link", named(name));
      await link.click();
      await link.and(page.locator("[aria-current]")).waitFor();
    },
    async open(name) {
      await page.getByRole("main").getByRole("button", named(name)).click();
      await dialog.waitFor();
    },
    type: async (label, text) => (await scope()).getByLabel(label, { exact: true }).fill(text),
    async pick(label, name) {
      const within = await scope();
      await within.getByLabel(label, { exact: true }).fill(name);
      await within.getByRole("option", { name }).click();
    },
    press: async (name) => (await scope()).getByRole("button", named(name)).click(),
    /** Submits the dialog, and waits until the view behind it has been drawn anew. */
    async submit(name) {
      const old = await page.locator("h1").elementHandle();
      await dialog.getByRole("button", named(name)).click();
      await old.waitForElementState("hidden");
      await page.locator("h1").waitFor();
    },
  };
}

/** The serious and critical findings of axe-core, one line each. */
export async function accessibilityFindings(page) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ["violations"], preload: false }));
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) =>
      nodes.map(({ target, failureSummary }) => `${id} at ${target}: ${failureSummary.split("\n")[1]}`),
    );
}

/** A key of a new service actor that has only these roles, besides Account Member. */
export async function keyOfNewActor(gateway, tenantId, name, roleIds = []) {
  const { createServiceActor } = await gateway.graphql(
    "mutation($input: CreateServiceActorInput!) { createServiceActor(input: $input) { serviceActor { id } userErrors { message } } }",
    { input: { tenantId, name, roleIds } },
  );
  const { createCredential } = await gateway.graphql(
    "mutation($id: ID!) { createCredential(actorId: $id) { secret userErrors { message } } }",
    createServiceActor.serviceActor,
  );
  return createCredential.secret;
}
