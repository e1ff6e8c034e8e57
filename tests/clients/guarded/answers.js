// The shape of a reply that has denials, and of the document that the upstream gets.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { anonymous, assertFailure, assertReply, assertUnasked, DENIED } from "./support/client.js";
import { api, boss, member, reader } from "./support/world.js";

describe("answers", () => {
  test("a denied field is never sent, and has an error wherever it would have been", async () => {
    const reply = await api.ask(anonymous, "{ employees { name salary } }");
    const employees = [
      { name: "Ada", salary: null },
      { name: "Bob", salary: null },
    ];
    assertReply(reply, { employees }, ["employees.0.salary", "employees.1.salary"]);
    assert.deepEqual(reply.errors[0].path, ["employees", 0, "salary"]);
    assert.doesNotMatch(reply.requests[0].query, /salary/);
  });

  test("callers with the same document each get their own answer", async () => {
    for (let round = 0; round < 2; round++) {
      assertReply(await api.ask(boss, "{ greeting salary }"), { greeting: "Hello, you", salary: 100 });
      assertReply(await api.ask(member, "{ greeting salary }"), { greeting: "Hello, you", salary: null }, ["salary"]);
      assertReply(await api.ask(anonymous, "{ greeting salary }"), { greeting: null, salary: null }, [
        "greeting",
        "salary",
      ]);
    }
  });

  test("fields keep the order in which they were asked", async () => {
    const { data } = await api.ask(member, "{ salary motd audit __typename board { salary name } }");
    assert.deepEqual(Object.keys(data), ["salary", "motd", "audit", "__typename", "board"]);
    assert.deepEqual(Object.keys(data.board[0]), ["salary", "name"]);
  });

  test("a null goes up to the nearest place that may be null", async () => {
    const bonuses = ["employees.0.bonus", "employees.1.bonus"];
    assertReply(await api.ask(member, "{ employees { name bonus } }"), { employees: [null, null] }, bonuses);
    assertReply(await api.ask(member, "{ motd board { bonus } }"), { motd: "Welcome", board: null }, ["board.0.bonus"]);
    assertReply(await api.ask(member, "{ motd budget }"), null, ["budget"]);
  });

  test("if nothing is left, the upstream is not asked", async () => {
    const reply = await api.ask(member, "{ salary ... { audit } }");
    assertReply(reply, { salary: null, audit: null }, ["salary", "audit"]);
    assertUnasked(reply);
  });

  test("what is sent has no empty selection, and no unused fragment or variable", async () => {
    const query = `query($currency: String, $name: String) { greeting(name: $name) board { ...Pay } }
      fragment Pay on Employee { salary(currency: $currency) }`;
    const reply = await api.ask(member, query, { currency: "EUR", name: "Eve", stray: "undeclared" });
    assertReply(reply, { greeting: "Hello, Eve", board: [{ salary: null }] }, ["board.0.salary"]);
    assert.deepEqual(reply.requests[0].variables, { name: "Eve" });
  });

  test("what is sent is printed from what was checked", async () => {
    const name = 'a "quote" \\ ") salary #\n é 😀';
    const reply = await api.ask(
      member,
      `{ greeting(name: ${JSON.stringify(name)}) # remark\n block: greeting(name: """ "a" \\""" b""") }`,
    );
    assertReply(reply, { greeting: `Hello, ${name}`, block: 'Hello,  "a" """ b' });
    assert.doesNotMatch(reply.requests[0].query, /remark/);
  });

  test("the upstream's errors stand beside ours", async () => {
    const { data, errors } = await api.ask(member, "{ failing salary }");
    assert.deepEqual(data, { failing: null, salary: null });
    const codes = Object.fromEntries(errors.map(({ path, extensions }) => [path, extensions.code]));
    assert.deepEqual(codes, { failing: "RENDERING", salary: DENIED });
    assert.ok(errors.some(({ message }) => message === "cannot render this"));
  });

  test("one denied root field refuses a whole mutation", async () => {
    for (const query of ["mutation { touch raise }", 'mutation { a: edit(id: "plan") b: edit(id: "budget") }']) {
      const reply = await api.ask(reader, query);
      assertFailure(reply, 200, DENIED);
      assert.equal(reply.data, null);
      assertUnasked(reply);
    }
    assertReply(await api.ask(reader, 'mutation { touch edit(id: "plan") raise @skip(if: true) }'), {
      touch: "touched",
      edit: "edited plan",
    });
  });

  test("a mutation's result is filtered as a query's is", async () => {
    const reply = await api.ask(reader, "mutation { ping { employee { name salary } notes { id } } }");
    const ping = { employee: { name: "Ada", salary: null }, notes: [{ id: "plan" }, { id: "charter" }] };
    assertReply(reply, { ping }, ["ping.employee.salary"]);
    assert.equal(reply.requests.length, 1);
  });

  test("we answer introspection, under the default rule", async () => {
    const query = '{ __schema { queryType { name } } __type(name: "Memo") { fields { name } } }';
    const reply = await api.ask(member, query);
    assertReply(reply, { __schema: { queryType: { name: "Query" } }, __type: { fields: [{ name: "title" }] } });
    assertUnasked(reply);
    assertReply(await api.ask(anonymous, '{ __type(name: "Memo") { name } }'), { __type: null }, ["__type"]);
    assertReply(await api.ask(anonymous, "{ __schema { queryType { name } } }"), null, ["__schema"]);
    assertReply(await api.ask(anonymous, "{ __typename }"), { __typename: "Query" });
  });

  test("introspection may stand beside the upstream's fields", async () => {
    const reply = await api.ask(member, '{ motd __type(name: "Memo") { name } }');
    assertReply(reply, { motd: "Welcome", __type: { name: "Memo" } });
    assert.doesNotMatch(reply.requests[0].query, /__type\b/);
  });

  test("introspection below a mutation's result is under the default rule too", async () => {
    const query = 'mutation { ping { query { __type(name: "Memo") { name } } } }';
    assertReply(await api.ask(anonymous, query), { ping: { query: { __type: null } } }, ["ping.query.__type"]);
  });
});
