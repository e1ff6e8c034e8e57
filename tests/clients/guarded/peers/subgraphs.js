// Two subgraphs that record which resolvers run, and their supergraph.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { composeServices } from "@apollo/composition";
import { buildSubgraphSchema } from "@apollo/subgraph";
import { parse } from "graphql";
import { scratchFile } from "../support/local.js";
import { startUpstream } from "../support/upstream.js";

const lamp = { id: "lamp", name: "Lamp", cost: 4, margin: 6, stock: 12, supplier: "Lux" };
const reviews = [
  { about: "budget", text: "Dim" },
  { about: "plan", text: "Bright", complaint: { text: "Hot" } },
];

async function startSubgraph(name, resolvers) {
  const typeDefs = parse(readFileSync(new URL(`${name}.graphql`, import.meta.url), "utf8"));
  return { name, typeDefs, ...(await startUpstream(buildSubgraphSchema({ typeDefs, resolvers }))) };
}

export const startProducts = () => startSubgraph("products", { Query: { products: () => [lamp] } });

export async function startSubgraphs() {
  const first = await startProducts();
  const second = await startSubgraph("reviews", { Product: { reviews: () => reviews } });
  const { supergraphSdl, errors } = composeServices([first, second]);
  assert.equal(errors, undefined);

  return {
    supergraph: scratchFile("supergraph.graphql", supergraphSdl),
    record: () => second.record(first.record()),
    stop: () => [first, second].forEach(({ stop }) => stop()),
  };
}
