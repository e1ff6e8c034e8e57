// What the upstream is told about the caller, and what it is never told.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { anonymous, assertReply, sending } from "./support/client.js";
import { until } from "./support/local.js";
import { connect } from "./support/socket.js";
import { api, member, outsider, person, service, startReplica, tenants, upstream } from "./support/world.js";

async function headersFor(gateway, caller) {
  const reply = await gateway.ask(caller, "{ motd }");
  assertReply(reply, { motd: "Welcome" });
  return reply.requests[0].headers;
}

function ours(headers) {
  const named = Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]);
  return Object.fromEntries(named.filter(([name]) => name.startsWith("rolegate")));
}

describe("headers", () => {
  let forwarding;
  before(async () => {
    const forward = ["Accept-Language", "authorization"].flatMap((name) => ["--upstream-forward", name]);
    forwarding = await startReplica(["--upstream-header", "X-Proof: came: through", ...forward]);
  });
  after(() => forwarding.stop());

  test("the upstream gets the actor and the tenant, with their external ids", async () => {
    const caller = await service([], { externalId: "café 1" });
    assert.deepEqual(ours(await headersFor(api, caller)), {
      "rolegate-actor": caller.id,
      "rolegate-actor-external-id": "caf%C3%A9%201",
      "rolegate-tenant": tenants.acme,
      "rolegate-tenant-external-id": "acme",
    });
  });

  test("a caller that names a tenant in which it has no standing is sent without one", async () => {
    const namesake = await service([], { tenantId: "globex", externalId: "chief" });
    const headers = await headersFor(api, sending(namesake, { "rolegate-tenant": "acme" }));
    assert.deepEqual(ours(headers), { "rolegate-actor": namesake.id });
  });

  test("a client cannot supply our headers, and its own stay behind", async () => {
    const names = ["rolegate-actor", "rolegate_actor", "rolegate-actor-external-id", "rolegate-tenant-external-id"];
    const forged = Object.fromEntries(
      [...names, "cookie", "x-forwarded-for", "x-custom"].map((name) => [name, "forged"]),
    );
    for (const caller of [anonymous, outsider, person()]) {
      const headers = await headersFor(api, sending(caller, forged));
      assert.doesNotMatch(JSON.stringify(headers), /forged/);
      assert.equal(headers.authorization, undefined);
    }
    assert.deepEqual(ours(await headersFor(api, sending(anonymous, { "rolegate-tenant": "acme" }))), {});
  });

  test("the request id and the trace go on", async () => {
    const trace = "0af7651916cd43dd8448eb211c80319c";
    const traced = sending(member, { "x-request-id": "order-17", traceparent: `00-${trace}-b7ad6b7169203331-01` });
    const headers = await headersFor(api, traced);
    assert.equal(headers["x-request-id"], "order-17");
    assert.equal(headers.traceparent?.split("-")[1], trace);
    const reply = await api.ask(member, "{ motd }");
    assert.equal(reply.requests[0].headers["x-request-id"], reply.headers.get("x-request-id"));
  });

  test("a fixed header is always ours, and a named one is passed on", async () => {
    const headers = await headersFor(
      forwarding,
      sending(anonymous, { "x-proof": "forged", "accept-language": "fr", cookie: "a=b" }),
    );
    assert.deepEqual(
      [headers["x-proof"], headers["accept-language"], headers.cookie],
      ["came: through", "fr", undefined],
    );
  });

  test("a forwarded Authorization is a provider's token, and never a key", async () => {
    const ada = person();
    assert.equal((await headersFor(forwarding, ada)).authorization, `Bearer ${ada.bearer}`);
    assert.equal((await headersFor(forwarding, member)).authorization, undefined);
    const { credential, bearer } = member;
    const basic = `Basic ${btoa(`apikey.2_${credential.id}:${bearer}`)}`;
    assert.equal((await headersFor(forwarding, sending(anonymous, { authorization: basic }))).authorization, undefined);
  });

  test("a subscription has them on its upgrade request and in connection_init", async (t) => {
    const { requests } = upstream.record();
    connect(t, forwarding, sending(member, { "rolegate-actor": "forged" })).iterate({ query: "subscription { news }" });
    const { headers, connectionParams } = await until(() => requests[0]);
    const expected = {
      "rolegate-actor": member.id,
      "rolegate-tenant": tenants.acme,
      "rolegate-tenant-external-id": "acme",
    };
    assert.deepEqual(ours(headers), expected);
    assert.deepEqual(ours(connectionParams), expected);
    assert.equal(headers["x-proof"], "came: through");
    assert.doesNotMatch(JSON.stringify(requests), /sk_int_|forged/);
  });
});
