// Servers, ports and files on this machine, and waiting for them.
import { once } from "node:events";
import { mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

/** Makes `server` listen on loopback. `stop` also cuts its connections. */
export async function listen(server) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  function stop() {
    server.close();
    for (const socket of sockets) socket.destroy();
  }
  return { port, url: `http://127.0.0.1:${port}`, stop };
}

export async function freePort() {
  const { port, stop } = await listen(createServer());
  stop();
  return port;
}

/** Polls until `condition` gives something, and returns that. The deadline only turns a hang into a failure. */
export async function until(condition) {
  const deadline = Date.now() + 60_000;
  while (Date.now() < deadline) {
    const found = await condition();
    if (found) return found;
    await setTimeout(10);
  }
  throw new Error(`this never came true: ${condition}`);
}

const folder = mkdtempSync(join(tmpdir(), "rolegate-guarded-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

/** Writes a scratch file in one step, so that no reader sees half of it, and returns its path. */
export function scratchFile(name, text) {
  const path = join(folder, name);
  writeFileSync(`${path}.new`, text);
  renameSync(`${path}.new`, path);
  return path;
}
