// We stand before Hive Gateway, which checks nothing itself, and read our rules from its supergraph.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import { anonymous, assertFailure, assertReply, assertUnasked, client } from "../support/client.js";
import { scratchFile } from "../support/local.js";
import { boss, person, reader, service, startReplica } from "../support/world.js";
import { startHive } from "./programs.js";
import { startSubgraphs } from "./subgraphs.js";

describe("a federated API", () => {
  let subgraphs, hive, gateway;
  before(async () => {
    subgraphs = await startSubgraphs();
    hive = await startHive(subgraphs.supergraph);
    const rules =
      'Query.products @public\nReview @permission(name: "document:read", resourceType: "document", resourceField: "about")';
    gateway = await startReplica(["--upstream-rules", scratchFile("federation.rules", rules)], {
      url: hive.url,
      schema: subgraphs.supergraph,
      record: subgraphs,
    });
  });
  after(() => Promise.all([gateway, hive, subgraphs].map((server) => server?.stop())));

  const lamp = (fields) => ({ products: [{ name: "Lamp", ...fields }] });

  test("Hive alone gives everything to anyone", async () => {
    const reply = await client(hive.url).ask(anonymous, "{ products { name cost stock } }");
    assertReply(reply, lamp({ cost: 4, stock: 12 }));
  });

  test("the supergraph's policies hold, and a denied field reaches no subgraph", async () => {
    const query = "{ products { name cost margin } }";
    const reply = await gateway.ask(await service(["cost:read"]), query);
    assertReply(reply, lamp({ cost: 4, margin: null }), ["products.0.margin"]);
    assert.deepEqual(reply.ran, ["Product.cost", "Product.name", "Query.products"]);
    assertReply(await gateway.ask(boss, query), lamp({ cost: 4, margin: 6 }));
  });

  test("a directive that the supergraph renames holds", async () => {
    assert.match(readFileSync(subgraphs.supergraph, "utf8"), /stock: Int .*@needs/);
    const query = "{ products { name stock } }";
    assertReply(await gateway.ask(person({ scope: "stock" }), query), lamp({ stock: 12 }));
    assertReply(await gateway.ask(person({ scope: "email" }), query), lamp({ stock: null }), ["products.0.stock"]);
  });

  test("rules hold in the second subgraph, by type and by object", async () => {
    const query = "{ products { name reviews { text complaint { text } } } }";
    const reply = await gateway.ask(reader, query);
    assertReply(reply, lamp({ reviews: [{ text: "Bright", complaint: null }] }), ["products.0.reviews.0.complaint"]);
    assert.ok(reply.ran.includes("Query._entities") && !reply.ran.includes("Review.complaint"));
    const reviews = [
      { text: "Dim", complaint: null },
      { text: "Bright", complaint: { text: "Hot" } },
    ];
    assertReply(await gateway.ask(boss, query), lamp({ reviews }));
  });

  test("an @inaccessible field cannot be asked, and introspection shows neither it nor the plumbing", async () => {
    const reply = await gateway.ask(boss, "{ products { supplier } }");
    assertFailure(reply, 200, "BAD_REQUEST");
    assertUnasked(reply);
    const { text } = await gateway.ask(boss, "{ __schema { types { name fields { name } } directives { name } } }");
    assert.match(text, /"margin"/);
    assert.doesNotMatch(text, /supplier|join__/);
  });
});
