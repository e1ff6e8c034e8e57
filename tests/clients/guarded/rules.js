// What each directive asks of a caller.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { anonymous, assertFailure, assertReply, assertUnasked, may, sending } from "./support/client.js";
import { api, boss, grant, member, mutate, outsider, person, provider, service, tenant } from "./support/world.js";

describe("rules", () => {
  test("@public lifts the default, and nothing else", async () => {
    assert.equal(await may(api, anonymous, "motd"), true);
    assert.equal(await may(api, anonymous, "publicSalary"), false);
    assert.equal(await may(api, member, "publicSalary"), false);
    assert.equal(await may(api, boss, "publicSalary"), true);
  });

  test("@authenticated needs an actor of the request's tenant", async () => {
    assert.equal(await may(api, anonymous, "member"), false);
    assert.equal(await may(api, member, "member"), true);
    assert.equal(await may(api, person(), "member"), true);
    for (const named of ["acme", "nowhere"]) {
      assert.equal(await may(api, sending(outsider, { "rolegate-tenant": named }), "member"), false, named);
    }
  });

  test("@authenticated also admits an actor from above that holds a role there", async () => {
    for (const how of [{ cascades: true }, { withinTenantId: "europe" }]) {
      const visitor = sending(await service(["a"]), { "rolegate-tenant": "europe" });
      assert.equal(await may(api, visitor, "member"), false);
      const revoke = await grant(visitor, ["rolegate:roles:read"], how);
      assert.equal(await may(api, visitor, "member"), true, JSON.stringify(how));
      await revoke();
      assert.equal(await may(api, visitor, "member"), false);
    }
  });

  test("@requiresScopes needs all the scopes of one list, from `scope` or `scp`", async () => {
    for (const claims of [{ scope: "a b" }, { scope: "openid c" }, { scp: ["b", "a"] }, { scp: "c" }]) {
      assert.equal(await may(api, person(claims), "scoped"), true, JSON.stringify(claims));
    }
    for (const claims of [{}, { scope: "a" }, { scope: "ab cc C" }, { scope: "*" }, { scp: ["b"] }]) {
      assert.equal(await may(api, person(claims), "scoped"), false, JSON.stringify(claims));
    }
  });

  test("a key has no scopes, nor has a token that we issued for it", async () => {
    const form = { grant_type: "client_credentials", client_id: boss.id, client_secret: boss.bearer, scope: "c" };
    const issued = await fetch(`${api.url}/identity/connect/token`, {
      method: "POST",
      body: new URLSearchParams(form),
    });
    for (const caller of [boss, { bearer: (await issued.json()).access_token }]) {
      assert.equal(await may(api, caller, "salary"), true);
      assert.equal(await may(api, caller, "scoped"), false);
    }
  });

  test("@policy needs all the permissions of one list, and reads no scope", async () => {
    assert.equal(await may(api, await service(["a", "b"]), "policed"), true);
    assert.equal(await may(api, await service(["c"]), "policed"), true);
    assert.equal(await may(api, await service(["a"]), "policed"), false);
    assert.equal(await may(api, person({ scope: "a b c" }), "policed"), false);
  });

  test("every repeated @permission must hold", async () => {
    assert.equal(await may(api, await service(["salary:read"]), "audit"), false);
    assert.equal(await may(api, await service(["audit:read"]), "audit"), false);
    assert.equal(await may(api, await service(["salary:*", "audit:read"]), "audit"), true);
  });

  test("a grant and a revocation hold for the next request", async () => {
    const caller = await service();
    assert.equal(await may(api, caller, "salary"), false);
    const revoke = await grant(caller, ["salary:read"]);
    assert.equal(await may(api, caller, "salary"), true);
    await revoke();
    assert.equal(await may(api, caller, "salary"), false);
  });

  test("a condition sees the arguments as context.args, however they are given", async () => {
    const caller = await service([{ name: "quote:ask", condition: "context.args.amount <= 100" }]);
    assertReply(
      await api.ask(caller, "{ small: quote(amount: 100) large: quote(amount: 101) usual: quote }"),
      { small: "for 100", large: null, usual: "for 10" },
      ["large"],
    );
    const query = "query($amount: Int = 500) { quote(amount: $amount) }";
    assertReply(await api.ask(caller, query, { amount: 7 }), { quote: "for 7" });
    assertReply(await api.ask(caller, query, { amount: 700 }), { quote: null }, ["quote"]);
    assertReply(await api.ask(caller, query), { quote: null }, ["quote"]);
  });

  test("an empty Authorization header is no credential", async () => {
    const reply = await api.ask({ headers: { authorization: "" } }, "{ motd greeting }");
    assertReply(reply, { motd: "Welcome", greeting: null }, ["greeting"]);
  });

  test("a bad credential is 401, even for a public field", async () => {
    const [revoked, inactive] = [await service(), await service()];
    await revoked.revokeKey();
    await inactive.deactivate();
    const forged = { bearer: `${provider.token({ sub: "ada" }).slice(0, -8)}AAAAAAAA` };
    for (const caller of [
      { bearer: "nonsense" },
      revoked,
      inactive,
      forged,
      person({ exp: 1 }),
      person({ sub: "who" }),
    ]) {
      const reply = await api.ask(caller, "{ motd }");
      assertFailure(reply, 401, "UNAUTHENTICATED");
      assert.match(reply.headers.get("www-authenticate"), /Bearer/);
      assertUnasked(reply);
    }
  });

  test("an actor of a suspended tenant is locked out", async () => {
    const tenantId = await tenant("late-payer");
    const caller = await service(["*"], { tenantId });
    assert.equal(await may(api, caller, "member"), true);
    await mutate("updateTenant", { id: ["ID!", tenantId], input: ["UpdateTenantInput!", { suspended: true }] });
    const reply = await api.ask(caller, "{ member salary }");
    assertFailure(reply, 403, "FORBIDDEN");
    assertUnasked(reply);
  });
});
