// What must hold for anything that the console draws, on a wide screen and on a narrow one.
import assert from "node:assert/strict";
import { join } from "node:path";
import { accessibilityFindings } from "./browser.js";

export const HOSTILE = "<img src=x onerror=alert(1)>";

export const LOOKS = [
  { colorScheme: "light", viewport: { width: 1280, height: 800 } },
  { colorScheme: "dark", viewport: { width: 375, height: 800 } },
];

/** With a folder in SCREENSHOTS, the page is saved there in both colour schemes. */
async function photograph(page, name) {
  if (!process.env.SCREENSHOTS) return;
  const dark = await page.evaluate(() => matchMedia("(prefers-color-scheme: dark)").matches);
  for (const colorScheme of dark ? ["light", "dark"] : ["dark", "light"]) {
    await page.emulateMedia({ colorScheme });
    const file = `${name.replace(/\W+/g, "-")}.${page.viewportSize().width}.${colorScheme}.png`;
    await page.screenshot({ path: join(process.env.SCREENSHOTS, file) });
  }
}

/** Waits for `text`, and returns what is wrong with the page, one line each. */
export async function audit(page, name, text = HOSTILE) {
  if (text) await page.getByText(text).filter({ visible: true }).first().waitFor();
  await photograph(page, name);
  assert.equal(await page.locator("img:not(.logo)").count(), 0, `${name} turned text into markup`);
  const findings = await accessibilityFindings(page);
  if (await page.evaluate(() => document.documentElement.scrollWidth > innerWidth)) findings.push("it is too wide");
  return findings.map((finding) => `${name}: ${finding}`);
}

export async function expectDisabled(page, name, reason) {
  const button = page.getByRole("main").getByRole("button", { name, exact: true });
  assert(await button.isDisabled(), `${name} is enabled`);
  assert.equal(await button.getAttribute("title"), reason);
}

/** Moves within the console, which keeps axe-core loaded. */
export function navigate(page, path) {
  return page.evaluate((url) => {
    history.pushState(null, "", url);
    dispatchEvent(new PopStateEvent("popstate"));
  }, `/console/${path}`);
}
