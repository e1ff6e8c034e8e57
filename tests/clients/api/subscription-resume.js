// The graphql-ws client loses its connection during writes, and resumes from its last cursor.
import assert from "node:assert/strict";
import { EventEmitter, once } from "node:events";
import { after, test } from "node:test";
import { createClient } from "graphql-ws";
import WebSocket from "ws";
import { startGateway } from "../support/gateway.js";

const DROPS = 3;
const WRITES_IN_BURST = 8;
const ABNORMAL_CLOSURE = 1006;

const gateway = await startGateway();
after(gateway.stop);

test("a resumed subscription sees every event once and in order", { timeout: 60_000 }, async (t) => {
  const written = [];
  async function writeBurst() {
    for (let count = 0; count < WRITES_IN_BURST; count++) {
      const { createRole } = await gateway.graphql(
        "mutation($name: String!) { createRole(input: {name: $name}) { role { id } } }",
        { name: `Role ${written.length}` },
      );
      written.push(createRole.role.id);
    }
  }

  const { tenant } = await gateway.graphql("{ tenant { auditEvents(first: 1) { edges { cursor } } } }");
  // The client sends this same object again on each retry, so it always resumes from the last event.
  const variables = { after: tenant.auditEvents.edges[0].cursor };
  const progress = new EventEmitter();
  const seen = [];
  const closeCodes = [];
  let socket;
  let outage;

  const client = createClient({
    url: `${gateway.url.replace("http", "ws")}/graphql`,
    webSocketImpl: WebSocket,
    connectionParams: { authorization: `Bearer ${gateway.key}` },
    retryWait: () => outage,
    on: {
      connected: (opened) => (socket = opened),
      closed: ({ code }) => closeCodes.push(code),
    },
  });
  t.after(() => client.dispose());
  client.subscribe(
    {
      query: "subscription($after: String) { auditEvents(after: $after) { cursor node { targetId } } }",
      variables,
    },
    {
      next({ data, errors }) {
        if (errors) return progress.emit("error", new Error(JSON.stringify(errors)));
        variables.after = data.auditEvents.cursor;
        seen.push(data.auditEvents.node.targetId);
        progress.emit("event");
      },
      error: (cause) => progress.emit("error", new Error("the subscription failed", { cause })),
      complete() {},
    },
  );

  async function untilCaughtUp() {
    while (seen.at(-1) !== written.at(-1)) await once(progress, "event");
  }

  await writeBurst();
  await untilCaughtUp();
  for (let drop = 0; drop < DROPS; drop++) {
    // The retry waits for this burst, so some events can only come from the log.
    outage = writeBurst();
    socket.terminate();
    await outage;
    // This burst races the reconnection, where replay hands over to live events.
    await writeBurst();
    await untilCaughtUp();
  }

  assert.deepEqual(closeCodes, Array(DROPS).fill(ABNORMAL_CLOSURE));
  assert.deepEqual(seen, written);
  t.diagnostic(`${seen.length} events over ${DROPS} dropped connections`);
});
