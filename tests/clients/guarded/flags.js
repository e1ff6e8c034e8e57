// The modes, the defaults, the source of scopes, the public listener and the rate limit.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { anonymous, assertFailure, assertReply, assertUnasked, client, DENIED, may } from "./support/client.js";
import { freePort, until } from "./support/local.js";
import { connect, rest } from "./support/socket.js";
import { api, boss, member, person, reader, replica, service, upstream } from "./support/world.js";

describe("flags", () => {
  test("the mode `reject` refuses a whole operation, and still filters by object", async (t) => {
    const strict = await replica(t, ["--upstream-mode", "reject"]);
    for (const query of ["{ motd salary }", "{ employees { name salary } }"]) {
      const reply = await strict.ask(member, query);
      assertFailure(reply, 200, DENIED);
      assert.equal(reply.data, null);
      assertUnasked(reply);
    }
    assertReply(await strict.ask(member, "{ motd salary @skip(if: true) }"), { motd: "Welcome" });
    assertReply(await strict.ask(reader, "{ notes { id } }"), { notes: [{ id: "plan" }, { id: "charter" }] });
  });

  test("the mode `report` allows all, warns at start, and logs what it would deny", async (t) => {
    const lax = await replica(t, ["--upstream-mode", "report", "--log-level", "info"]);
    const logged = (pattern) => until(() => lax.log.find((line) => pattern.test(line)));
    assert.match(await logged(/report/), /WARN/);
    assertReply(await lax.ask(anonymous, "{ salary }"), { salary: 100 });
    await logged(/Query\.salary/);
    assertReply(await lax.ask(member, "mutation { raise }"), { raise: 110 });
    await logged(/Mutation\.raise/);
    assertReply(await lax.ask(member, '{ note(id: "budget") { title } }'), { note: { title: "The budget" } });
    await logged(/Query\.note|Note/);
    assertFailure(await lax.ask({ bearer: "nonsense" }, "{ motd }"), 401, "UNAUTHENTICATED");
  });

  test("the default `authenticated` holds wherever a root type is reached", async () => {
    assert.equal(await may(api, anonymous, "greeting"), false);
    assert.equal(await may(api, member, "greeting"), true);
    assertFailure(await api.ask(anonymous, "mutation { touch }"), 200, DENIED);
    const reply = await api.ask(anonymous, "mutation { ping { query { motd greeting } } }");
    assertReply(reply, { ping: { query: { motd: "Welcome", greeting: null } } }, ["ping.query.greeting"]);
  });

  test("the default `public` opens only the fields without a rule", async (t) => {
    const open = await replica(t, ["--upstream-default", "public"]);
    assert.equal(await may(open, anonymous, "greeting"), true);
    assert.equal(await may(open, anonymous, "member"), false);
    assertReply(await open.ask(anonymous, "{ notes { id } }"), { notes: [] });
    assertReply(await open.ask(anonymous, '{ __type(name: "Memo") { name } }'), { __type: { name: "Memo" } });
  });

  test("the default `deny` is lifted only by a field's own rule that is checked beforehand", async (t) => {
    const closed = await replica(t, ["--upstream-default", "deny"]);
    for (const field of ["motd", "member", "salary", "policed"])
      assert.equal(await may(closed, boss, field), true, field);
    assert.equal(await may(closed, boss, "greeting"), false);
    const reply = await closed.ask(
      boss,
      '{ offshore { label } orders { number } notes { id } __type(name: "Memo") { name } }',
    );
    assertReply(reply, { offshore: null, orders: null, notes: null, __type: null }, [
      "offshore",
      "orders",
      "notes",
      "__type",
    ]);
    assertUnasked(reply);
    assertReply(await closed.ask(boss, "{ documents { id } }"), null, ["documents"]);
  });

  test("scopes may be live permissions, and then a token's do not count", async (t) => {
    const live = await replica(t, ["--upstream-scopes", "permissions"]);
    const caller = await service(["a", "b"]);
    assert.equal(await may(live, caller, "scoped"), true);
    assert.equal(await may(live, person({ scope: "a b c" }), "scoped"), false);
    await caller.revokeRole();
    assert.equal(await may(live, caller, "scoped"), false);
  });

  test("--gateway-listen serves the guarded API alone", async (t) => {
    const address = `127.0.0.1:${await freePort()}`;
    await replica(t, ["--gateway-listen", address]);
    const outside = client(`http://${address}/graphql`, upstream);
    assertReply(await outside.ask(member, "{ motd salary }"), { motd: "Welcome", salary: null }, ["salary"]);
    assertFailure(await outside.ask(boss, "{ viewer { id } }"), 200, "BAD_REQUEST");
    assert.deepEqual(await rest(connect(t, outside, boss).iterate({ query: "{ salary }" })), [
      { data: { salary: 100 } },
    ]);
    for (const path of ["/console/", "/access/v1/evaluation", "/forward-auth/acme/a", "/identity/connect/token"]) {
      assert.equal((await client(`http://${address}${path}`).post(boss, {})).status, 404, path);
    }
  });

  test("the rate limit applies", async (t) => {
    const limited = await replica(t, ["--rate-limit", "1"]);
    const replies = await Promise.all(Array.from({ length: 30 }, () => limited.ask(member, "{ motd }")));
    assert.deepEqual(new Set(replies.map(({ status }) => status)), new Set([200, 429]));
    assertFailure(
      replies.find(({ status }) => status === 429),
      429,
      "RATE_LIMITED",
    );
  });
});
