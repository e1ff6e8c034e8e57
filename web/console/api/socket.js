// One subscription on a socket of its own, in the protocol graphql-transport-ws.

import { root } from "./session.js";

/**
 * @typedef {object} Listener
 * @property {() => void} [open]
 * @property {(result: any) => void} next
 * @property {(lost?: string) => void} end Given a reason if the connection broke.
 */

/**
 * @param {object} operation @param {object} headers @param {Listener} listener
 * @returns {() => void} Ends the subscription without telling the listener.
 */
export function subscribe(operation, headers, listener, path = "graphql") {
  const socket = new WebSocket(new URL(path, root).href.replace(/^http/, "ws"), "graphql-transport-ws");
  const say = (/** @type {object} */ message) => socket.send(JSON.stringify(message));

  function stop() {
    socket.onmessage = socket.onclose = null;
    // Browsers log an error for a socket that is closed before it has opened.
    if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close(1000);
    else socket.close(1000);
  }

  socket.onopen = () => say({ type: "connection_init", payload: headers });
  socket.onclose = (event) => listener.end(event.reason || "The connection was lost.");
  socket.onmessage = (event) => {
    const { type, payload } = JSON.parse(event.data);
    if (type === "ping") say({ type: "pong" });
    if (type === "connection_ack") {
      say({ id: "1", type: "subscribe", payload: operation });
      listener.open?.();
    }
    if (type === "next") listener.next(payload);
    if (type === "error") listener.next({ errors: payload });
    if (type === "error" || type === "complete") {
      stop();
      listener.end();
    }
  };
  return stop;
}
