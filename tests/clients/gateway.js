// Starts the real binary on loopback, on a new SQLite database, for the checks in this folder.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const binary =
  process.env.ROLEGATE_BIN ?? fileURLToPath(new URL("../../target/debug/rolegate", import.meta.url));

export async function startGateway(flags = []) {
  const folder = mkdtempSync(join(tmpdir(), "rolegate-"));
  const key = `sk_int_${randomBytes(32).toString("hex")}`;
  const env = {
    PATH: process.env.PATH,
    ROLEGATE_DATABASE: join(folder, "rolegate.db"),
    ROLEGATE_BOOTSTRAP_KEY: key,
    ROLEGATE_LISTEN: "127.0.0.1:0",
    ROLEGATE_LOG_LEVEL: "warn",
  };
  const child = spawn(binary, ["serve", ...flags], { env, stdio: ["ignore", "pipe", "inherit"] });
  const exited = once(child, "exit");
  process.on("exit", () => child.kill("SIGKILL"));
  const url = await new Promise((resolve, reject) => {
    exited.then(() => reject(new Error("the gateway did not start")));
    createInterface({ input: child.stdout }).on("line", (line) => {
      if (line.startsWith("rolegate is listening on ")) resolve(line.split(" ").at(-1));
    });
  });

  async function graphql(query, variables = {}) {
    const response = await fetch(`${url}/graphql`, {
      method: "POST",
      headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
      body: JSON.stringify({ query, variables }),
    });
    const { data, errors } = await response.json();
    if (!data && !errors) throw new Error(`status ${response.status}, and no GraphQL reply`);
    const refusals = Object.values(data ?? {}).flatMap((payload) => payload?.userErrors ?? []);
    if (errors || refusals.length > 0) throw new Error(JSON.stringify(errors ?? refusals));
    return data;
  }

  async function stop() {
    child.kill("SIGKILL");
    await exited;
    rmSync(folder, { recursive: true });
  }

  return { url, key, env, graphql, stop };
}
