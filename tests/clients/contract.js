// A client written against the contract must keep working against the schema that is served.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { buildSchema, findBreakingChanges, validateSchema } from "graphql";

const readSchema = (path) => buildSchema(readFileSync(new URL(path, import.meta.url), "utf8"));
const contract = readSchema("../../../shared/contract.graphql");
const schema = readSchema("../../schema.graphql");

assert.deepEqual(validateSchema(schema), []);
assert.deepEqual(findBreakingChanges(contract, schema), []);
console.log("the schema is valid, and breaks nothing in the contract");
