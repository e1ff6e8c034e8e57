// Before a subgraph, `_entities` and `_service` are no back door.
import { readFileSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import { startProducts } from "./peers/subgraphs.js";
import { anonymous, assertFailure, assertReply, assertUnasked, DENIED } from "./support/client.js";
import { scratchFile } from "./support/local.js";
import { boss, member, replica } from "./support/world.js";

const sdl = `${readFileSync(new URL("peers/products.graphql", import.meta.url), "utf8")}
  scalar _Any
  union _Entity = Product
  type _Service { sdl: String }
  extend type Query { _entities(representations: [_Any!]!): [_Entity]! _service: _Service! }`;

const entities =
  '{ _entities(representations: [{__typename: "Product", id: "lamp", cost: 4}]) { ... on Product { id cost } } }';

describe("a subgraph", () => {
  let subgraph;
  before(async () => (subgraph = await startProducts()));
  after(() => subgraph.stop());

  const guarding = (t, flags) =>
    replica(t, flags, { url: subgraph.url, schema: scratchFile("subgraph.graphql", sdl), record: subgraph });

  test("_entities and _service are denied, whatever the default", async (t) => {
    const gateway = await guarding(t, ["--upstream-default", "public"]);
    assertReply(await gateway.ask(anonymous, "{ products { name } }"), { products: [{ name: "Lamp" }] });
    for (const query of [entities, "{ _service { sdl } }"]) {
      const reply = await gateway.ask(boss, query);
      assertFailure(reply, 200, DENIED);
      assertUnasked(reply);
    }
  });

  test("a rule that names _entities opens it, and the entity's own rules still hold", async (t) => {
    const gateway = await guarding(t, [
      "--upstream-rules",
      scratchFile("entities.rules", "Query._entities @authenticated"),
    ]);
    assertReply(await gateway.ask(member, entities), { _entities: [{ id: "lamp", cost: null }] }, ["_entities.0.cost"]);
    assertFailure(await gateway.ask(anonymous, entities), 200, DENIED);
  });
});
