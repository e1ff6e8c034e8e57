// The demo data on a real server and a browser to look at it, for the tests of one file.
import { after } from "node:test";
import { hands, launch, openTab, signIn } from "./browser.js";
import { startGateway } from "../../support/gateway.js";

export const gateway = await startGateway(["--demo"]);
export const browser = await launch();
after(() => Promise.all([browser.close(), gateway.stop()]));

/** Signs in at a path of the console, in a new profile. */
export async function visit(path, key = gateway.key) {
  const tab = await openTab(browser, [gateway.url], { permissions: ["clipboard-read", "clipboard-write"] });
  await signIn(tab.page, `${gateway.url}/console${path}`, key);
  return { ...tab, ...hands(tab.page) };
}
