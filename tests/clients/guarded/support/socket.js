// Subscribes with the graphql-ws client.
import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { credentials } from "./client.js";

/** A client that lasts as long as the test `t`, and never reconnects. */
export function connect(t, { endpoint }, caller) {
  const socket = createClient({
    url: endpoint.replace("http", "ws"),
    webSocketImpl: WebSocket,
    connectionParams: credentials(caller),
    retryAttempts: 0,
  });
  // A socket that was refused rejects this too.
  t.after(() => socket.dispose().catch(() => {}));
  return socket;
}

/** Every further result, up to `complete`. */
export async function rest(results) {
  const all = [];
  for await (const result of results) all.push(result);
  return all;
}
