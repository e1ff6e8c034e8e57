// Runs the GraphQL-over-HTTP audits, and the standard introspection query with every option on,
// against our own API and a guarded one.
import assert from "node:assert/strict";
import { buildClientSchema, getIntrospectionQuery, validateSchema } from "graphql";
import { auditServer } from "graphql-http";
import { newPostgres, startGateway } from "../support/gateway.js";
import { schemaFile, startUpstream } from "../guarded/support/upstream.js";

const introspection = getIntrospectionQuery({
  specifiedByUrl: true,
  directiveIsRepeatable: true,
  schemaDescription: true,
  inputValueDeprecation: true,
  oneOf: true,
});

async function audit(url, key) {
  function fetchFn(url, init = {}) {
    const headers = new Headers(init.headers);
    headers.set("authorization", `Bearer ${key}`);
    return fetch(url, { ...init, headers });
  }

  const audits = await auditServer({ url, fetchFn });
  const failed = audits.filter(({ status }) => status !== "ok");
  assert.deepEqual(
    failed.map(({ name, reason }) => `${name}: ${reason}`),
    [],
  );
  assert.equal(audits.length, 61);

  const response = await fetchFn(url, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify({ query: introspection }),
  });
  const { data, errors } = await response.json();
  assert.equal(errors, undefined);
  assert.deepEqual(validateSchema(buildClientSchema(data)), []);
}

const upstream = await startUpstream();
for (const database of new Set([undefined, newPostgres()])) {
  const gateway = await startGateway(["--upstream", upstream.url, "--upstream-schema", schemaFile], { database });
  for (const path of ["/graphql", "/gateway"]) {
    await audit(gateway.url + path, gateway.key);
    console.log(`${path} on ${database ? "PostgreSQL" : "SQLite"}: 61 audits passed, and introspection is whole`);
  }
  await gateway.stop();
}
upstream.stop();
