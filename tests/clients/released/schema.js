// A client written against the schema in the file named must work with the one on standard input.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { buildSchema, findBreakingChanges, findDangerousChanges, validateSchema } from "graphql";

const [released, schema] = [process.argv[2], 0].map((file) => buildSchema(readFileSync(file, "utf8")));
const newDefaults = findDangerousChanges(released, schema).filter(({ type }) => type === "ARG_DEFAULT_VALUE_CHANGE");

assert.deepEqual(validateSchema(schema), []);
for (const { description } of [...findBreakingChanges(released, schema), ...newDefaults]) console.log(description);
