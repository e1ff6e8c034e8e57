// Runs the GraphQL-over-HTTP audits, and the standard introspection query with every option on.
import assert from "node:assert/strict";
import { buildClientSchema, getIntrospectionQuery, validateSchema } from "graphql";
import { auditServer } from "graphql-http";
import { startGateway } from "./gateway.js";

const gateway = await startGateway(["--log-level", "warn"]);

function fetchFn(url, init = {}) {
  const headers = new Headers(init.headers);
  headers.set("authorization", `Bearer ${gateway.key}`);
  return fetch(url, { ...init, headers });
}

const audits = await auditServer({ url: `${gateway.url}/graphql`, fetchFn });
const failed = audits.filter(({ status }) => status !== "ok");
assert.deepEqual(
  failed.map(({ name, reason }) => `${name}: ${reason}`),
  [],
);
assert.equal(audits.length, 61);
console.log(`${audits.length} audits passed`);

const introspection = getIntrospectionQuery({
  specifiedByUrl: true,
  directiveIsRepeatable: true,
  schemaDescription: true,
  inputValueDeprecation: true,
  oneOf: true,
});
assert.deepEqual(validateSchema(buildClientSchema(await gateway.graphql(introspection))), []);
console.log("introspection is within the limits");

await gateway.stop();
