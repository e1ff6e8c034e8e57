// Ways to write a request so that a careless gateway checks one thing and runs another.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertFailure, assertReply, assertUnasked } from "./support/client.js";
import { api, boss, member, service } from "./support/world.js";

function assertRefused(reply) {
  assert.ok(reply.errors?.length > 0 && !reply.data, reply.text);
  assertUnasked(reply);
}

describe("documents", () => {
  test("an alias neither hides a field nor takes on another's rule", async () => {
    const reply = await api.ask(member, "{ motd: salary salary: motd board { name: salary salary: name } }");
    assertReply(reply, { motd: null, salary: "Welcome", board: [{ name: null, salary: "Ada" }] }, [
      "motd",
      "board.0.name",
    ]);
    assert.deepEqual(reply.ran, ["Employee.name", "Query.board", "Query.motd"]);
  });

  test("one response key, allowed for one type and denied for another", async () => {
    const allowed = "... on Checking { it: label }";
    const denied = "... on Savings { it: pin }";
    for (const selection of [`${allowed} ${denied}`, `${denied} ${allowed}`]) {
      const reply = await api.ask(member, `{ accounts { ${selection} } }`);
      assertReply(reply, { accounts: [{ it: "daily" }, { it: null }, {}] }, ["accounts.1.it"]);
      assert.deepEqual(reply.ran, ["Checking.label", "Query.accounts"]);
    }
  });

  test("one response key, asked through the interface and on the guarded type", async () => {
    const reply = await api.ask(
      await service(["offshore:read"]),
      "{ accounts { balance ... on Savings { balance } } }",
    );
    assertReply(reply, { accounts: [{ balance: 1 }, { balance: null }, { balance: 3 }] }, ["accounts.1.balance"]);
    assert.ok(!reply.ran.includes("Savings.balance"));
  });

  test("one response key, whose second selection has a denied field", async () => {
    const reply = await api.ask(member, "{ board { name } ...More } fragment More on Query { board { salary } }");
    assertReply(reply, { board: [{ name: "Ada", salary: null }] }, ["board.0.salary"]);
    assert.deepEqual(reply.ran, ["Employee.name", "Query.board"]);
  });

  test("one response key for two fields, or for two sets of arguments, is invalid", async () => {
    assertRefused(await api.ask(member, "{ it: motd it: audit }"));
    assertRefused(await api.ask(boss, '{ document(id: "plan") { title } document(id: "budget") { title } }'));
  });

  test("@include and @skip follow a variable's default, and its value when there is one", async () => {
    for (const [directive, shows] of [
      ["include", true],
      ["skip", false],
    ]) {
      for (const selection of [`salary @${directive}(if: $flag)`, `... @${directive}(if: $flag) { salary }`]) {
        for (const fallback of [true, false]) {
          for (const flag of [undefined, true, false]) {
            const reply = await api.ask(member, `query($flag: Boolean = ${fallback}) { motd ${selection} }`, { flag });
            if ((flag ?? fallback) === shows) assertReply(reply, { motd: "Welcome", salary: null }, ["salary"]);
            else assertReply(reply, { motd: "Welcome" });
            assert.deepEqual(reply.ran, ["Query.motd"]);
          }
        }
      }
    }
  });

  test("a fragment that is skipped in one place is still checked in another", async () => {
    const reply = await api.ask(member, "{ motd ...Pay @skip(if: true) ...Pay } fragment Pay on Query { salary }");
    assertReply(reply, { motd: "Welcome", salary: null }, ["salary"]);
    assert.deepEqual(reply.ran, ["Query.motd"]);
  });

  test("fragments that double at each level are refused, and never expanded", async () => {
    const levels = Array.from({ length: 28 }, (_, n) => `fragment F${n} on Query { ...F${n + 1} ...F${n + 1} }`);
    const reply = await api.ask(member, `{ ...F0 } ${levels.join(" ")} fragment F28 on Query { motd salary }`);
    assertFailure(reply, 200, "TOO_COMPLEX");
    assertUnasked(reply);
  });

  test("a cycle of fragments, a long document and deep nesting are refused", async () => {
    assertRefused(await api.ask(member, "{ ...A } fragment A on Query { motd ...B } fragment B on Query { ...A }"));
    for (const query of [`{ ${"motd ".repeat(21_000)} }`, `{ ${"... { ".repeat(5000)} motd ${"}".repeat(5000)} }`]) {
      const reply = await api.ask(member, query);
      assertFailure(reply, 200, "TOO_COMPLEX");
      assertUnasked(reply);
    }
    assertFailure(await api.ask(member, "{ motd }", { padding: "x".repeat(2 << 20) }), 413, "TOO_COMPLEX");
  });

  test("only the chosen operation is checked and sent", async () => {
    const query = "query Mild { motd } query Nosy { salary } mutation Greedy { raise }";
    const mild = await api.post(member, { query, operationName: "Mild" });
    assertReply(mild, { motd: "Welcome" });
    assert.doesNotMatch(JSON.stringify(mild.requests), /Nosy|salary|Greedy|raise/);
    const nosy = await api.post(member, { query, operationName: "Nosy" });
    assertReply(nosy, { salary: null }, ["salary"]);
    assertUnasked(nosy);
    assertRefused(await api.post(member, { query }));
    assertRefused(await api.post(member, { query, operationName: "Absent" }));
    assertRefused(await api.post(member, { query: "query A { motd } query A { salary }", operationName: "A" }));
  });

  test("a batch is refused", async () => {
    const reply = await api.post(member, [{ query: "{ motd }" }, { query: "{ salary }" }]);
    assertFailure(reply, 400, "BAD_REQUEST");
    assertUnasked(reply);
  });

  test("a second document in the URL, and a persisted query's hash, do not reach the upstream", async () => {
    const extensions = { persistedQuery: { version: 1, sha256Hash: "f00d" } };
    const reply = await api.send(member, {
      method: "POST",
      search: "?query={salary}",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({ query: "{ motd }", extensions }),
    });
    assertReply(reply, { motd: "Welcome" });
    assert.doesNotMatch(JSON.stringify(reply.requests), /salary|persistedQuery/);
  });

  test("GET is guarded, and runs no mutation", async () => {
    const get = (caller, params) => api.send(caller, { search: `?${new URLSearchParams(params)}` });
    assertReply(await get(member, { query: "{ motd salary }" }), { motd: "Welcome", salary: null }, ["salary"]);
    assert.match((await get(boss, { query: "{ salary }" })).headers.get("cache-control"), /no-store/);
    const query = "query Read { motd } mutation Write { touch }";
    assertReply(await api.post(boss, { query, operationName: "Write" }), { touch: "touched" });
    const reply = await get(boss, { query, operationName: "Write" });
    assert.equal(reply.status, 405);
    assertUnasked(reply);
  });

  test("a form post runs no mutation", async () => {
    const query = "mutation { ping { __typename } }";
    const multipart = new FormData();
    multipart.set("operations", JSON.stringify({ query }));
    multipart.set("map", "{}");
    for (const body of [new URLSearchParams({ query }), multipart, JSON.stringify({ query })]) {
      const reply = await api.send(boss, { method: "POST", body });
      assert.equal(reply.status, 415);
      assertUnasked(reply);
    }
  });
});
