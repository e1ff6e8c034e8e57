// An upstream that is slow, dead, endless or not GraphQL.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { pipeline } from "node:stream";
import { after, before, describe, test } from "node:test";
import { assertFailure, assertReply } from "./support/client.js";
import { freePort, listen, until } from "./support/local.js";
import { connect, rest } from "./support/socket.js";
import { boss, reader, replica, startReplica, upstream } from "./support/world.js";

const MIB = 1 << 20;
const JSON_TYPE = { "content-type": "application/json" };

const answering =
  (status, body, headers = JSON_TYPE) =>
  (response) =>
    response.writeHead(status, headers).end(body);
const sound = answering(200, '{"data":{"motd":"Welcome"}}');

/** Sends a string that goes on far past the gateway's limit, and then never closes it. */
function endless(response) {
  const chunk = Buffer.alloc(MIB, "x");
  response.writeHead(200, JSON_TYPE).write('{"data":{"motd":"');
  pipeline(
    async function* () {
      for (let sent = 0; sent < 512; sent++) yield chunk;
      await new Promise(() => {});
    },
    response,
    () => {},
  );
}

/** The most memory that the process has ever had resident. */
const peakMebibytes = ({ pid }) => readFileSync(`/proc/${pid}/status`, "utf8").match(/VmHWM:\s*(\d+)/)[1] / 1024;

async function assertOwnApiAnswers(gateway) {
  assert.deepEqual(await gateway.graphql("{ viewer { name } }"), { viewer: { name: "Administrator" } });
}

describe("a bad upstream", { timeout: 120_000 }, () => {
  let server, gateway, behave;
  const open = new Set();
  before(async () => {
    server = await listen(
      createServer((request, response) => {
        open.add(response.on("close", () => open.delete(response)));
        request.resume().on("end", () => behave(response));
      }),
    );
    gateway = await startReplica([], { url: server.url });
  });
  after(() => {
    server.stop();
    return gateway.stop();
  });

  for (const [fault, behaviour] of Object.entries({
    "a page of HTML": answering(200, "<h1>internal detail</h1>", { "content-type": "text/html" }),
    "a proxy's error page": answering(500, "<h1>internal detail</h1>", { "content-type": "text/html" }),
    "an empty body": answering(200, ""),
    "JSON that is no object": answering(200, '["internal detail"]'),
    "JSON without data or errors": answering(200, '{"message":"internal detail"}'),
    "data that is no object": answering(200, '{"data":"internal detail"}'),
    "JSON that stops short": answering(200, '{"data":{"motd":"internal detail'),
    "text after the JSON": answering(200, '{"data":{"motd":"a"}} internal detail'),
    "a string that is not UTF-8": answering(200, Buffer.from('{"data":{"motd":"\xff"}}', "latin1")),
    "brackets that never close": answering(200, `{"data":{"motd":${"[".repeat(200_000)}`),
    "a redirect": (response) => answering(307, "", { location: upstream.url })(response),
    "something that is not HTTP": ({ socket }) => socket.end("internal detail\r\n\r\n"),
    "a hang-up within the body": (response) =>
      response.writeHead(200, JSON_TYPE).write('{"data":', () => response.destroy()),
  })) {
    test(`${fault} is 502`, async () => {
      behave = behaviour;
      // The first reply would be passed through, and the second has to be rewritten.
      for (const query of ["{ motd }", "{ motd salary }"]) {
        const reply = await gateway.ask(reader, query);
        assertFailure(reply, 502, "BAD_GATEWAY");
        assert.doesNotMatch(reply.text, /internal detail|127\.0\.0\.1/);
      }
    });
  }

  test("an object that comes without the id to check, or in another shape, is not shown", async () => {
    const secret = { title: "The budget" };
    for (const notes of [[secret], secret, [[secret]], "The budget", ["The budget"]]) {
      behave = answering(200, JSON.stringify({ data: { notes } }));
      const reply = await gateway.ask(reader, "{ notes { title } }");
      assert.ok([200, 502].includes(reply.status), reply.text);
      assert.doesNotMatch(reply.text, /budget/);
    }
  });

  test("a mutation is not sent again when a kept connection breaks", async () => {
    behave = sound;
    assertReply(await gateway.ask(boss, "{ motd }"), { motd: "Welcome" });
    let received = 0;
    behave = (response) => {
      received++;
      response.destroy();
    };
    assertFailure(await gateway.ask(boss, "mutation { raise }"), 502, "BAD_GATEWAY");
    assert.equal(received, 1);
  });

  test("a dead one is 502, and an error for a subscription", async (t) => {
    const orphan = await replica(t, [], { url: `http://127.0.0.1:${await freePort()}/graphql` });
    assertFailure(await orphan.ask(boss, "{ motd }"), 502, "BAD_GATEWAY");
    const results = await rest(connect(t, orphan, boss).iterate({ query: "subscription { news }" }));
    assert.deepEqual(
      results.map(({ errors }) => errors[0].extensions.code),
      ["BAD_GATEWAY"],
    );
    await assertOwnApiAnswers(orphan);
  });

  test("a silent or dripping one is 504, and is hung up on", async (t) => {
    const impatient = await replica(t, ["--request-timeout", "2s"], { url: server.url });
    let received = 0;
    behave = (response) => {
      if (received++ % 2 === 0) return;
      response.writeHead(200, JSON_TYPE);
      const drip = setInterval(() => response.write(" "), 50);
      response.on("close", () => clearInterval(drip));
    };
    const replies = await Promise.all([impatient.ask(boss, "{ motd }"), impatient.ask(boss, "{ motd }")]);
    for (const reply of replies) assertFailure(reply, 504, "GATEWAY_TIMEOUT");
    await until(() => open.size === 0);
  });

  test("our own API answers while many requests wait for it", async () => {
    behave = () => {};
    const waiting = Array.from({ length: 100 }, () => gateway.ask(boss, "{ motd }"));
    await until(() => open.size === waiting.length);
    await assertOwnApiAnswers(gateway);
    open.forEach(sound);
    for (const reply of await Promise.all(waiting)) assertReply(reply, { motd: "Welcome" });
  });

  test("nor do they take its places when they have filled their own", async (t) => {
    const crowded = await replica(t, ["--max-requests", "4"], { url: server.url });
    behave = () => {};
    const waiting = Array.from({ length: 8 }, () => crowded.ask(boss, "{ motd }"));
    assertFailure(await Promise.race(waiting), 503, "UNAVAILABLE");
    await assertOwnApiAnswers(crowded);
    behave = sound;
    open.forEach(sound);
    await Promise.all(waiting);
  });

  test("an endless reply is 502, and many at once stay within the memory for requests", async (t) => {
    const atRest = peakMebibytes(gateway);
    behave = endless;
    assertFailure(await gateway.ask(boss, "{ motd }"), 502, "BAD_GATEWAY");

    // Read up to the limit of 64 MiB each, these would take a gibibyte.
    const replies = Array.from({ length: 16 }, () => gateway.ask(boss, "{ motd }"));
    await assertOwnApiAnswers(gateway);
    for (const reply of await Promise.all(replies)) {
      if (reply.status === 503) assertFailure(reply, 503, "UNAVAILABLE");
      else assertFailure(reply, 502, "BAD_GATEWAY");
    }
    const growth = Math.round(peakMebibytes(gateway) - atRest);
    t.diagnostic(`the peak of resident memory rose by ${growth} MiB`);
    assert.ok(growth < 400, `it rose by ${growth} MiB`);

    await until(() => open.size === 0);
    behave = sound;
    assertReply(await gateway.ask(boss, "{ motd }"), { motd: "Welcome" });
  });
});
