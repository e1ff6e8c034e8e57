// Operations over graphql-transport-ws, with the graphql-ws client.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { anonymous, assertResult, DENIED, sending } from "./support/client.js";
import { ada, document, note } from "./support/data.js";
import { until } from "./support/local.js";
import { connect, rest } from "./support/socket.js";
import {
  api,
  apollo,
  boss,
  grant,
  member,
  outsider,
  person,
  reader,
  replica,
  service,
  upstream,
} from "./support/world.js";

/** Subscribes to one field, and waits until the upstream listens for it. */
async function subscribe(t, caller, selection, gateway = api) {
  const [field] = selection.match(/\w+/);
  await until(() => upstream.subscribers(field) === 0);
  const results = connect(t, gateway, caller).iterate({ query: `subscription { ${selection} }` });
  await until(() => upstream.subscribers(field) === 1);
  return results;
}

const next = async (results) => (await results.next()).value;

/** All that is left is one result with an error and no data, and then the end. */
async function assertEnds(results, code) {
  const left = await rest(results);
  const summary = left.map(({ data, errors }) => [
    Object.values(data ?? {}).filter(Boolean),
    errors?.[0].extensions.code,
  ]);
  assert.deepEqual(summary, [[[], code]]);
}

describe("subscriptions", { timeout: 120_000 }, () => {
  test("queries and mutations on a socket are guarded", async (t) => {
    const socket = connect(t, api, member);
    const { ran } = upstream.record();
    const [result] = await rest(socket.iterate({ query: "{ greeting salary }" }));
    assertResult(result, { greeting: "Hello, you", salary: null }, ["salary"]);
    await assertEnds(socket.iterate({ query: "mutation { touch raise }" }), DENIED);
    assert.deepEqual([...ran], ["Query.greeting"]);
  });

  test("a denied subscription never reaches the upstream", async (t) => {
    const { requests } = upstream.record();
    for (const [caller, selection] of [
      [anonymous, "news"],
      [sending(outsider, { "rolegate-tenant": "acme" }), "news"],
      [member, "payday"],
      [reader, 'documentChanged(id: "budget") { title }'],
    ]) {
      await assertEnds(connect(t, api, caller).iterate({ query: `subscription { ${selection} }` }), DENIED);
    }
    assert.deepEqual(requests, []);
  });

  test("a bad credential closes the socket", async (t) => {
    const results = connect(t, api, { bearer: "nonsense" }).iterate({ query: "{ motd }" });
    await assert.rejects(rest(results), ({ code }) => code === 4403);
  });

  test("a subscription over HTTP does not reach the upstream", async () => {
    const { errors, requests } = await api.ask(member, "subscription { payday }");
    assert.ok(errors.length > 0);
    assert.deepEqual(requests, []);
  });

  test("each event is filtered, and a denied field is not subscribed to", async (t) => {
    const { ran } = upstream.record();
    const results = await subscribe(t, member, "hired { name salary }");
    for (const name of ["Ada", "Bob"]) {
      upstream.publish("hired", { ...ada, name });
      assertResult(await next(results), { hired: { name, salary: null } }, ["hired.salary"]);
    }
    assert.deepEqual([...ran], ["Employee.name"]);
  });

  test("an event whose object is withheld is not sent", async (t) => {
    const results = await subscribe(t, reader, "noteChanged { title }");
    for (const id of ["budget", "plan", "minutes", "charter"]) upstream.publish("noteChanged", note(id));
    assertResult(await next(results), { noteChanged: { title: "The plan" } });
    assertResult(await next(results), { noteChanged: { title: "The charter" } });
  });

  test("an error in an event tells nothing of an object that could not be checked", async (t) => {
    const results = await subscribe(t, reader, "noteChanged { brokenAndRequired }");
    upstream.publish("noteChanged", note("budget"));
    upstream.publish("noteChanged", { ...note("plan"), brokenAndRequired: "mended" });
    const seen = [await next(results)];
    if (!seen[0].data?.noteChanged) seen.push(await next(results));
    assertResult(seen.at(-1), { noteChanged: { brokenAndRequired: "mended" } });
    assert.doesNotMatch(JSON.stringify(seen), /budget/);
  });

  for (const [revocation, code] of [
    ["revokeRole", DENIED],
    ["revokeKey", "UNAUTHENTICATED"],
    ["deactivate", "UNAUTHENTICATED"],
  ]) {
    test(`no event comes after ${revocation} has returned`, async (t) => {
      const caller = await service(["salary:read"]);
      const results = await subscribe(t, caller, "payday");
      upstream.publish("payday", 1);
      assertResult(await next(results), { payday: 1 });
      await caller[revocation]();
      upstream.publish("payday", 2);
      await assertEnds(results, code);
    });
  }

  test("nor after a revocation on another replica", async (t) => {
    const caller = await service();
    const revoke = await grant(caller, ["document:read"], { resource: apollo });
    const results = await subscribe(t, caller, 'documentChanged(id: "plan") { title }', await replica(t, []));
    upstream.publish("documentChanged", document("plan"));
    assertResult(await next(results), { documentChanged: { title: "The plan" } });
    await revoke();
    upstream.publish("documentChanged", document("plan"));
    await assertEnds(results, DENIED);
  });

  test("nor does a field below the root outlive its permission", async (t) => {
    const caller = await service(["salary:read"]);
    const results = await subscribe(t, caller, "hired { salary }");
    upstream.publish("hired", ada);
    assertResult(await next(results), { hired: { salary: 100 } });
    await caller.revokeRole();
    upstream.publish("hired", ada);
    const { data, errors } = await next(results);
    assert.deepEqual([data?.hired?.salary ?? null, errors[0].extensions.code], [null, DENIED]);
  });

  test("an idle subscription ends with its permission, at the upstream too", async (t) => {
    const caller = await service(["salary:read"]);
    const results = await subscribe(t, caller, "payday");
    await caller.revokeRole();
    await assertEnds(results, DENIED);
    await until(() => upstream.subscribers("payday") === 0);
  });

  test("a subscription does not outlive its token", async (t) => {
    const LEEWAY = 60;
    const results = await subscribe(t, person({ exp: Math.ceil(Date.now() / 1000) - LEEWAY + 3 }), "news");
    await assertEnds(results, "UNAUTHENTICATED");
  });

  test("a client that leaves is unsubscribed at the upstream", async (t) => {
    const results = await subscribe(t, boss, "news");
    assert.equal(upstream.subscribers("news"), 1);
    await results.return();
    await until(() => upstream.subscribers("news") === 0);
  });

  test("an upstream that hangs up ends the subscription with an error", async (t) => {
    const results = await subscribe(t, boss, "news");
    upstream.dropSockets();
    await assertEnds(results, "BAD_GATEWAY");
  });
});
