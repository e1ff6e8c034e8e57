// Rules about one resource, which an argument or the returned object names.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertReply, assertUnasked } from "./support/client.js";
import { scratchFile } from "./support/local.js";
import { api, boss, grant, member, reader, replica, service } from "./support/world.js";

const plan = { title: "The plan" };
const charter = { title: "The charter" };

describe("resourceArg", () => {
  test("each use of a field is checked for its own resource, before the upstream is asked", async () => {
    const reply = await api.ask(reader, '{ a: document(id: "plan") { title } b: document(id: "budget") { title } }');
    assertReply(reply, { a: plan, b: null }, ["b"]);
    assert.doesNotMatch(JSON.stringify(reply.requests), /budget/);
  });

  test("the resource may come from a variable, its default, or a path into an input", async () => {
    const query = 'query($id: ID = "budget") { lookUp(input: {id: $id}) { title } }';
    assertReply(await api.ask(reader, query, { id: "plan" }), { lookUp: plan });
    assertReply(await api.ask(reader, query, { id: "minutes" }), { lookUp: null }, ["lookUp"]);
    assertReply(await api.ask(reader, query), { lookUp: null }, ["lookUp"]);
    const whole = "query($input: LookUp) { lookUp(input: $input) { title } }";
    assertReply(await api.ask(reader, whole, { input: { id: "charter" } }), { lookUp: charter });
    assertReply(await api.ask(reader, whole, { input: { id: "budget" } }), { lookUp: null }, ["lookUp"]);
  });

  test("each item of a list must pass, and a single value counts as a list", async () => {
    const ask = (ids) => api.ask(reader, "query($ids: [ID]) { all: documentsById(ids: $ids) { title } }", { ids });
    assertReply(await ask(["plan", "charter"]), { all: [plan, charter] });
    assertReply(await ask("plan"), { all: [plan] });
    assertReply(await ask(["plan", "budget"]), { all: null }, ["all"]);
    assertReply(await ask("budget"), { all: null }, ["all"]);
  });

  test("a missing, null or empty argument is denied, even to who may read everything", async () => {
    const lists = ["documentsById(ids: [])", 'documentsById(ids: ["plan", null])'];
    for (const field of ["document", "document(id: null)", "lookUp", "lookUp(input: {})", ...lists]) {
      const reply = await api.ask(boss, `{ it: ${field} { title } }`);
      assertReply(reply, { it: null }, ["it"]);
      assertUnasked(reply);
    }
  });

  test("an ID that is written as a number names the same resource", async () => {
    const caller = await service([{ name: "document:read", condition: 'resource.id == "7"' }]);
    const query = "query($id: ID) { a: document(id: 7) { id } b: document(id: $id) { id } c: document(id: 8) { id } }";
    assertReply(await api.ask(caller, query, { id: 7 }), { a: { id: "7" }, b: { id: "7" }, c: null }, ["c"]);
  });
});

describe("resourceField", () => {
  test("a denied item leaves its list without an error, and the id that we fetch does not show", async () => {
    for (const field of ["documents", "notes"]) {
      const query = `{ all: ${field} { title } }`;
      assertReply(await api.ask(reader, query), { all: [plan, charter] });
      assertReply(await api.ask(member, query), { all: [] });
      assertReply(await api.ask(boss, query), {
        all: [{ title: "The budget" }, plan, { title: "The minutes" }, charter],
      });
    }
    assertReply(await api.ask(reader, "{ shelves { title } }"), { shelves: [[plan], []] });
  });

  test("an alias or a @skip cannot change the id that is checked", async () => {
    assertReply(await api.ask(reader, "{ notes { id: title } }"), {
      notes: [{ id: plan.title }, { id: charter.title }],
    });
    assertReply(await api.ask(reader, "{ notes { id @skip(if: true) title } }"), { notes: [plan, charter] });
  });

  test("nor can a client take the alias under which we fetch it", async () => {
    const caller = await service([{ name: "document:read", condition: 'resource.id in ["plan", "The budget"]' }]);
    const { requests } = await api.ask(caller, "{ notes { title } }");
    const [, alias = "id"] = requests[0].query.match(/(\w+)\s*:\s*id\b/) ?? [];
    assertReply(await api.ask(caller, `{ notes { ${alias}: title } }`), { notes: [{ [alias]: plan.title }] });
  });

  test("a single object is null, with an error only if it may not be", async () => {
    assertReply(await api.ask(reader, '{ a: note(id: "plan") { title } b: note(id: "budget") { title } }'), {
      a: plan,
      b: null,
    });
    assertReply(await api.ask(reader, '{ motd requiredNote(id: "budget") { title } }'), null, ["requiredNote"]);
  });

  test("a type's rule holds through an interface and a union", async () => {
    const query = "query($id: ID!) { node(id: $id) { __typename } }";
    assertReply(await api.ask(reader, query, { id: "plan" }), { node: { __typename: "Note" } });
    assertReply(await api.ask(reader, query, { id: "budget" }), { node: null });
    assertReply(await api.ask(reader, "{ search { ... on Note { title } } }"), { search: [{}, {}, {}, plan] });
  });

  test("a withheld node takes its edge out of a connection, whose counts stay", async () => {
    const query =
      "{ all: noteConnection { edges { cursor it: node { title } } nodes { title } totalCount pageInfo { endCursor } } }";
    const edges = [
      { cursor: "at plan", it: plan },
      { cursor: "at charter", it: charter },
    ];
    assertReply(await api.ask(reader, query), {
      all: { edges, nodes: [plan, charter], totalCount: 4, pageInfo: { endCursor: "at charter" } },
    });
  });

  test("the edge goes even if its node is not asked for", async () => {
    const edges = [{ cursor: "at plan" }, { cursor: "at charter" }];
    assertReply(await api.ask(reader, "{ noteConnection { edges { cursor } } }"), { noteConnection: { edges } });
  });

  test("and so does the edge of a node that is denied outright", async (t) => {
    const rules = scratchFile("notes.rules", 'Note @permission(name: "a")');
    const gateway = await replica(t, ["--upstream-rules", rules]);
    for (const selection of ["cursor", "cursor node { title }"]) {
      const { data } = await gateway.ask(reader, `{ noteConnection { edges { ${selection} } } }`);
      assert.deepEqual(data, { noteConnection: { edges: [] } }, selection);
    }
  });

  test("a grant on one resource, and its revocation, hold for the next request", async () => {
    const caller = await service();
    const revoke = await grant(caller, ["document:read"], { resource: { type: "document", id: "budget" } });
    assertReply(await api.ask(caller, "{ notes { id } }"), { notes: [{ id: "budget" }] });
    await revoke();
    assertReply(await api.ask(caller, "{ notes { id } }"), { notes: [] });
  });

  test("errors inside a withheld object go with it, and the paths of the rest are mended", async () => {
    const reply = await api.ask(reader, "{ notes { broken } noteConnection { edges { node { broken } } } }");
    assert.deepEqual(reply.errors.map(({ path, message }) => `${path.join(".")}: ${message}`).sort(), [
      "noteConnection.edges.0.node.broken: cannot render The plan",
      "noteConnection.edges.1.node.broken: cannot render The charter",
      "notes.0.broken: cannot render The plan",
      "notes.1.broken: cannot render The charter",
    ]);
    assertReply(await api.ask(reader, '{ note(id: "budget") { broken } }'), { note: null });
  });

  test("an error that nulls an object before it can be checked keeps only its path", async () => {
    const single = await api.ask(reader, '{ note(id: "budget") { brokenAndRequired } }');
    assert.deepEqual(single.data, { note: null });
    assert.deepEqual(
      single.errors.map(({ path }) => path),
      [["note", "brokenAndRequired"]],
    );
    assert.doesNotMatch(single.text, /budget/);
    for (const field of ["notes", "shelves"]) {
      const reply = await api.ask(reader, `{ ${field} { brokenAndRequired } }`);
      assert.equal(reply.errors[0].path[0], field);
      assert.doesNotMatch(reply.text, /budget|minutes/);
    }
    const paged = await api.ask(reader, "{ noteConnection { edges { node { brokenAndRequired } } } }");
    assert.deepEqual(paged.data, { noteConnection: null });
    assert.doesNotMatch(paged.text, /budget|minutes/);
    const all = await api.ask(reader, '{ requiredNote(id: "budget") { brokenAndRequired } }');
    assert.equal(all.data, null);
    assert.doesNotMatch(all.text, /budget/);
  });
});
