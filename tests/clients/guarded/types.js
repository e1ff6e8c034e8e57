// Rules on types, and on fields that can be reached in more than one way. Peers have shipped each mistake here.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertReply, assertUnasked } from "./support/client.js";
import { api, boss, member, service } from "./support/world.js";

describe("types", () => {
  test("a rule on an implementation's field holds through the interface", async () => {
    const caller = await service(["offshore:read"]);
    for (const selection of ["balance", "... on Account { balance }", "... { balance }"]) {
      const reply = await api.ask(caller, `{ accounts { ${selection} } }`);
      assertReply(reply, { accounts: [{ balance: 1 }, { balance: null }, { balance: 3 }] }, ["accounts.1.balance"]);
      assert.deepEqual(reply.ran, ["Checking.balance", "Offshore.balance", "Query.accounts"]);
    }
    const all = [{ balance: 1 }, { balance: 2 }, { balance: 3 }];
    assertReply(await api.ask(boss, "{ accounts { balance } }"), { accounts: all });
  });

  test("a rule on an interface's field holds for an implementation", async () => {
    const query = "{ checking { label pin } accounts { ... on Savings { pin } } }";
    const reply = await api.ask(member, query);
    assertReply(reply, { checking: { label: "daily", pin: null }, accounts: [{}, { pin: null }, {}] }, [
      "checking.pin",
      "accounts.1.pin",
    ]);
    assert.deepEqual(reply.ran, ["Checking.label", "Query.accounts", "Query.checking"]);
    assertReply(await api.ask(boss, query), {
      checking: { label: "daily", pin: "1111" },
      accounts: [{}, { pin: "2222" }, {}],
    });
  });

  test("a field needs the rules of the object or interface that it returns, and of that object's interfaces", async () => {
    const query = "{ offshore { label } classified { title } memo { title } }";
    const reply = await api.ask(member, query);
    assertReply(reply, { offshore: null, classified: null, memo: null }, ["offshore", "classified", "memo"]);
    assertUnasked(reply);
    const memo = { title: "Merger" };
    assertReply(await api.ask(boss, query), { offshore: { label: "island" }, classified: memo, memo });
  });

  test("an object's rule holds through an interface, which still names its type", async () => {
    const reply = await api.ask(member, "{ accounts { __typename label } }");
    const accounts = [
      { __typename: "Checking", label: "daily" },
      { __typename: "Savings", label: "rainy day" },
      { __typename: "Offshore", label: null },
    ];
    assertReply(reply, { accounts }, ["accounts.2.label"]);
    assert.deepEqual(reply.ran, ["Checking.label", "Query.accounts", "Savings.label"]);
  });

  test("the rules of a union's members hold", async () => {
    const query = `{ search {
      ... on Employee { name salary } ... on Account { label } ... on Offshore { balance } ... on Memo { title } } }`;
    const reply = await api.ask(member, query);
    assertReply(reply, { search: [{ name: "Ada", salary: null }, { label: null, balance: null }, { title: null }] }, [
      "search.0.salary",
      "search.1.label",
      "search.1.balance",
      "search.2.title",
    ]);
    assert.deepEqual(reply.ran, ["Employee.name", "Note.id", "Query.search"]);
    assertReply(await api.ask(boss, query), {
      search: [{ name: "Ada", salary: 100 }, { label: "island", balance: 3 }, { title: "Merger" }, {}, {}],
    });
  });

  test("rules on enums and scalars hold, also in a list", async () => {
    const query = "{ board { name grade taxIds } }";
    const reply = await api.ask(member, query);
    assertReply(reply, { board: [{ name: "Ada", grade: null, taxIds: null }] }, ["board.0.grade", "board.0.taxIds"]);
    assert.deepEqual(reply.ran, ["Employee.name", "Query.board"]);
    assertReply(await api.ask(boss, query), { board: [{ name: "Ada", grade: "SENIOR", taxIds: ["A-1"] }] });
  });
});
