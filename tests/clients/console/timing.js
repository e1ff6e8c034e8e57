// Prints how long each view takes on a large tenant. It judges nothing, so no check runs it.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { launch, openTab, signIn } from "./support/browser.js";
import { binary, startGateway } from "../support/gateway.js";

const RUNS = 3;
const gateway = await startGateway();

function csv(name, header, ...parts) {
  const path = join(dirname(gateway.env.ROLEGATE_DATABASE), name);
  const rows = parts.flatMap(([length, row]) => Array.from({ length }, (_, index) => row(index)));
  writeFileSync(path, [header, ...rows].join("\n"));
  return path;
}

const roles = csv(
  "roles.csv",
  "role,permission",
  [14_000, (n) => `Huge,service${n % 200}.thing${n}.get`],
  [2_000, (n) => `Team ${n % 100},team${n % 100}:task${n}`],
);
const grants = csv(
  "grants.csv",
  "user,role",
  [100_000, (n) => `user${n},Huge`],
  [100_000, (n) => `user${n},Team ${n % 100}`],
);
execFileSync(binary, ["import", "--tenant", "large", "--create", roles, grants], { env: gateway.env, stdio: "ignore" });
const { tenant } = await gateway.graphql(`{ tenant(id: "large") { roles(filter: {name: "Huge"}) { nodes { id } } } }`);
const huge = `roles/${tenant.roles.nodes[0].id}`;

const VIEWS = {
  Roles: "roles",
  "The large role": huge,
  "Its permissions, searched": `${huge}?q=thing13999`,
  "Its grants": `${huge}?tab=grants`,
  "Its holders": `${huge}?tab=holders`,
  "Its holders, searched": `${huge}?tab=holders&q=user99999`,
  "Its history": `${huge}?tab=history`,
  Matrix: "matrix",
  People: "people",
  "People, searched": "people?q=user99999",
  "A person": "people/user99999",
  "Their permissions": "people/user99999?tab=permissions",
  Groups: "groups",
  "Service accounts": "services",
  Repositories: "repositories",
  Tenants: "tenants",
  Why: "why?actor=user99999&permission=service0.thing0.get",
  "Who can": "who?permission=service0.thing0.get",
  Activity: "audit",
};

const browser = await launch();
const { page, close } = await openTab(browser, [gateway.url]);
await signIn(page, `${gateway.url}/console`, gateway.key);
// A view's heading appears together with its data, so the frame after it is the usable page.
await page.addInitScript(() => {
  new MutationObserver((_, observer) => {
    if (!document.querySelector("h1")) return;
    observer.disconnect();
    requestAnimationFrame(() => setTimeout(() => (window.usableAt = performance.now())));
  }).observe(document, { subtree: true, childList: true });
});
console.log("Milliseconds from navigation to the drawn view, for each load");
for (const [name, path] of Object.entries(VIEWS)) {
  const times = [];
  for (let run = 0; run < RUNS; run++) {
    await page.goto(`${gateway.url}/console/large/${path}`);
    times.push(Math.round(await (await page.waitForFunction(() => window.usableAt)).jsonValue()));
    if (await page.locator(".empty:has(h1, button)").count()) throw new Error(`${name} failed to load`);
  }
  console.log(name.padEnd(28), times.join("\t"));
}
await close();
await Promise.all([browser.close(), gateway.stop()]);
