// PostGraphile, unchanged, behind a rules file. Its schema is what its introspection gives.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { after, before, describe, test } from "node:test";
import { fileURLToPath } from "node:url";
import { buildClientSchema, getIntrospectionQuery, printSchema } from "graphql";
import { anonymous, assertFailure, assertReply, client, DENIED } from "../support/client.js";
import { scratchFile } from "../support/local.js";
import { boss, reader, startReplica } from "../support/world.js";
import { startPostGraphile } from "./programs.js";

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));
const psql = (url, ...args) =>
  execFileSync("psql", ["-XqAt", "-v", "ON_ERROR_STOP=1", url, ...args], { encoding: "utf8" }).trim();

function newDatabase(server) {
  const url = new URL(server);
  url.pathname = `/peer_${randomBytes(8).toString("hex")}`;
  psql(server, "-c", `CREATE DATABASE ${url.pathname.slice(1)}`);
  psql(url.href, "-f", beside("postgraphile.sql"));
  return url.href;
}

describe("PostGraphile", { skip: !process.env.ROLEGATE_TEST_POSTGRES && "it needs ROLEGATE_TEST_POSTGRES" }, () => {
  let database, server, gateway;
  before(async () => {
    database = newDatabase(process.env.ROLEGATE_TEST_POSTGRES);
    server = await startPostGraphile(database);
    const { data } = await client(server.url).ask(anonymous, getIntrospectionQuery());
    const schema = scratchFile("postgraphile.graphql", printSchema(buildClientSchema(data)));
    const flags = ["--upstream-default", "deny", "--upstream-rules", beside("postgraphile.rules")];
    gateway = await startReplica(flags, { url: server.url, schema });
  });
  after(() => Promise.all([gateway?.stop(), server?.stop()]));

  const readable = [{ title: "The charter" }, { title: "The plan" }];

  test("a column is denied", async () => {
    const query = "{ allPeople { nodes { name salary } } }";
    const people = (salary) => ({ allPeople: { nodes: [{ name: "Ada", salary }] } });
    assertReply(await gateway.ask(reader, query), people(null), ["allPeople.nodes.0.salary"]);
    assertReply(await gateway.ask(boss, query), people(100));
    assertReply(await gateway.ask(anonymous, query), { allPeople: null }, ["allPeople"]);
  });

  test("rows leave a connection, also through a relation", async () => {
    assertReply(await gateway.ask(reader, "{ allPapers { totalCount edges { node { title } } } }"), {
      allPapers: { totalCount: 3, edges: readable.map((node) => ({ node })) },
    });
    assertReply(await gateway.ask(reader, "{ allPeople { nodes { papersByAuthorId { nodes { title } } } } }"), {
      allPeople: { nodes: [{ papersByAuthorId: { nodes: readable } }] },
    });
  });

  test("paging goes on past a page whose row is withheld", async () => {
    const query =
      "query($after: Cursor) { allPapers(first: 1, after: $after) { nodes { title } pageInfo { hasNextPage endCursor } } }";
    const pages = [];
    for (let pageInfo = { hasNextPage: true }; pageInfo.hasNextPage;) {
      const { allPapers } = (await gateway.ask(reader, query, { after: pageInfo.endCursor })).data;
      pages.push(allPapers.nodes);
      pageInfo = allPapers.pageInfo;
    }
    assert.deepEqual(pages, [[], ...readable.map((paper) => [paper])]);
  });

  test("`node` and `query` lead round no rule", async () => {
    const [budget, charter] = (await gateway.ask(boss, "{ allPapers { nodes { id } } }")).data.allPapers.nodes;
    const query = "query($id: ID!) { node(id: $id) { ... on Paper { title } } }";
    assertReply(await gateway.ask(reader, query, charter), { node: readable[0] });
    assertReply(await gateway.ask(reader, query, budget), { node: null });
    assertReply(
      await gateway.ask(boss, "{ query { personByRowId(rowId: 1) { name } } }"),
      { query: { personByRowId: null } },
      ["query.personByRowId"],
    );
  });

  test("a row changes only for who may edit it, and only by the mutation that has a rule", async () => {
    const update = (rowId) =>
      `updatePaperByRowId(input: {rowId: "${rowId}", paperPatch: {authorId: null}}) { paper { title } }`;
    const orphans = () => psql(database, "-c", "SELECT id FROM peer.papers WHERE author_id IS NULL");
    assertFailure(await gateway.ask(reader, `mutation { a: ${update("plan")} b: ${update("budget")} }`), 200, DENIED);
    assertFailure(
      await gateway.ask(boss, 'mutation { deletePaperByRowId(input: {rowId: "plan"}) { deletedPaperId } }'),
      200,
      DENIED,
    );
    assert.equal(orphans(), "");
    assertReply(await gateway.ask(reader, `mutation { it: ${update("plan")} }`), {
      it: { paper: { title: "The plan" } },
    });
    assert.equal(orphans(), "plan");
  });
});
