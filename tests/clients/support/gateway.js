// Starts the real binary on loopback, for the checks in this folder.
import { execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

export const binary =
  process.env.ROLEGATE_BIN ?? fileURLToPath(new URL("../../../target/debug/rolegate", import.meta.url));

/** The URL of a new, empty database on ROLEGATE_TEST_POSTGRES, if that is set. */
export function newPostgres() {
  const server = process.env.ROLEGATE_TEST_POSTGRES;
  if (!server) return undefined;
  const schema = `check_${randomBytes(8).toString("hex")}`;
  execFileSync("psql", ["-Xq", server, "-c", `CREATE SCHEMA ${schema}`]);
  return `${server}?options=-csearch_path%3D${schema}`;
}

const newKey = () => `sk_int_${randomBytes(32).toString("hex")}`;

/** Serves `database`, or else a new SQLite one. With `keepLog`, the log goes to `log` and is not printed. */
export async function startGateway(flags = [], { database, key = newKey(), keepLog = false, variables } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "rolegate-"));
  const env = {
    PATH: process.env.PATH,
    ROLEGATE_DATABASE: database ?? join(folder, "rolegate.db"),
    ROLEGATE_BOOTSTRAP_KEY: key,
    ROLEGATE_LISTEN: "127.0.0.1:0",
    ROLEGATE_LOG_LEVEL: "warn",
    ...variables,
  };
  const child = spawn(binary, ["serve", ...flags], { env, stdio: ["ignore", "pipe", keepLog ? "pipe" : "inherit"] });
  const exited = once(child, "close");
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);
  const log = [];
  if (keepLog) createInterface({ input: child.stderr }).on("line", (line) => log.push(line));
  const url = await new Promise((resolve, reject) => {
    exited.then(() => reject(new Error(["the gateway did not start", ...log].join("\n"))));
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
    process.off("exit", kill);
    kill();
    await exited;
    rmSync(folder, { recursive: true });
  }

  return { url, key, env, pid: child.pid, log, graphql, stop };
}
