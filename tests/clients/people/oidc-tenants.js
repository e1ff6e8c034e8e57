// Two real providers that issue the same `sub`, and groups that follow a provider's claim.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

import { newPostgres, startGateway } from "../support/gateway.js";
import { AUDIENCE, logIn, newKey, startProvider } from "./oidc-server.js";

const ok = "userErrors { message }";
// Even the ids of their keys are the same.
const [north, south] = await Promise.all([startProvider(newKey("only")), startProvider(newKey("only"))]);

async function check(gateway) {
  async function create(type, input, inputType = `Create${type}Input`) {
    const field = type[0].toLowerCase() + type.slice(1);
    const document = `mutation($input: ${inputType}!) { made: create${type}(input: $input) { ${field} { id } ${ok} } }`;
    return (await gateway.graphql(document, { input })).made[field].id;
  }
  const register = ({ issuer }, tenantId) =>
    create(
      "IdentityProvider",
      { tenantId, name: issuer, issuer, audience: AUDIENCE, groupsClaim: "groups" },
      "IdentityProviderInput",
    );

  /** The data, or the status of the refusal. */
  async function ask(token, query, tenant) {
    const response = await fetch(`${gateway.url}/graphql`, {
      method: "POST",
      headers: {
        authorization: `Bearer ${token}`,
        "content-type": "application/json",
        ...(tenant && { "rolegate-tenant": tenant }),
      },
      body: JSON.stringify({ query }),
    });
    if (!response.ok) return response.status;
    const { data, errors } = await response.json();
    assert.equal(errors, undefined);
    return data;
  }
  async function viewer(token, tenant) {
    const reply = await ask(token, "{ viewer { name } }", tenant);
    return reply.viewer?.name ?? reply;
  }
  async function tenantsOf(token) {
    const { memberships } = await ask(token, "{ memberships { nodes { tenantName } } }");
    return memberships.nodes.map(({ tenantName }) => tenantName).sort();
  }

  // Both serve one subtree, so nothing but the provider tells their people apart.
  const shared = await create("Tenant", { name: "Shared" });
  const northern = await create("Tenant", { name: "Northern", parentId: shared });
  const southern = await create("Tenant", { name: "Southern", parentId: shared });
  const [northId, southId] = [await register(north, shared), await register(south, shared)];
  const user = (name, tenantId, providerId, subject) => create("User", { name, tenantId, providerId, subject });

  const [northAda, southAda] = [await logIn(north, "ada"), await logIn(south, "ada")];
  await user("Northern Ada", northern, northId, "ada");
  assert.deepEqual([await viewer(northAda), await viewer(southAda)], ["Northern Ada", 401]);
  await user("Southern Ada", southern, southId, "ada");
  assert.deepEqual([await viewer(northAda), await viewer(southAda)], ["Northern Ada", "Southern Ada"]);
  assert.deepEqual([await viewer(northAda, southern), await viewer(southAda, northern)], [400, 400]);
  assert.deepEqual([await tenantsOf(northAda), await tenantsOf(southAda)], [["Northern"], ["Southern"]]);

  for (const [name, providerId, own, other] of [
    ["Invited by north", northId, northAda, southAda],
    ["Invited by south", southId, southAda, northAda],
  ]) {
    const id = await user(name, shared, providerId);
    const { createInvitation } = await gateway.graphql(
      `mutation { createInvitation(userId: "${id}") { secret ${ok} } }`,
    );
    const accept = `mutation { acceptInvitation(secret: "${createInvitation.secret}") { user { id } userErrors { code } } }`;
    assert.deepEqual((await ask(other, accept)).acceptInvitation, { user: null, userErrors: [{ code: "FORBIDDEN" }] });
    assert.deepEqual((await ask(own, accept)).acceptInvitation, { user: { id }, userErrors: [] });
    assert.equal(await viewer(own, shared), name);
  }

  await user("Northern Bo", shared, northId, "bo");
  await user("Southern Bo", shared, southId, "bo");
  for (const name of ["finance", "staff"])
    await create("Group", { tenantId: shared, name, externalId: name, managedById: northId });
  async function groupsOf(token) {
    const { viewer } = await ask(token, "{ viewer { groups { nodes { name } } } }");
    return viewer.groups.nodes.map(({ name }) => name).sort();
  }
  north.groups.bo = south.groups.bo = ["finance", "staff"];
  const older = await logIn(north, "bo");
  assert.deepEqual(await groupsOf(older), ["finance", "staff"]);
  assert.deepEqual(await groupsOf(await logIn(south, "bo")), [], "a provider fills only its own groups");

  // `iat` counts whole seconds.
  await sleep(1000);
  north.groups.bo = ["staff"];
  assert.deepEqual(await groupsOf(await logIn(north, "bo")), ["staff"]);
  assert.deepEqual(await groupsOf(older), ["staff"], "an older token brings no group back");
}

try {
  for (const database of new Set([undefined, newPostgres()])) {
    const gateway = await startGateway([], { database });
    await check(gateway).finally(gateway.stop);
    console.log(`On ${database ? "PostgreSQL" : "SQLite"}, two providers stay apart, and groups follow a claim.`);
  }
} finally {
  north.stop();
  south.stop();
}
