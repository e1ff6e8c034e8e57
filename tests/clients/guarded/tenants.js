// In which tenant a rule is decided.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { assertReply, may, sending } from "./support/client.js";
import { until } from "./support/local.js";
import { api, boss, grant, member, outsider, replica, service, tenants } from "./support/world.js";

describe("tenants", () => {
  test("a rule that names none is decided in the call's default tenant", async () => {
    assert.equal(await may(api, outsider, "salary"), true);
    assert.equal(await may(api, sending(outsider, { "rolegate-tenant": "acme" }), "salary"), false);
    assert.equal(await may(api, sending({ bearer: api.key }, { "rolegate-tenant": "acme" }), "salary"), true);
  });

  test("`tenant` fixes it", async () => {
    assert.equal(await may(api, boss, "acmeLedger"), true);
    assert.equal(await may(api, member, "acmeLedger"), false);
    assert.equal(await may(api, outsider, "acmeLedger"), false);
  });

  test("`tenantArg` takes it from an argument, and never falls back to the caller's own", async () => {
    assert.equal(await may(api, boss, 'ledger(tenant: "acme")'), true);
    assert.equal(await may(api, boss, `ledger(tenant: "${tenants.acme}")`), true);
    for (const named of ['"globex"', `"${tenants.globex}"`, '"nowhere"', '""', "null"]) {
      assert.equal(await may(api, boss, `ledger(tenant: ${named})`), false, named);
    }
    assert.equal(await may(api, boss, "ledger"), false);
  });

  test("`tenantField` takes it from each object, and withholds one that has none", async () => {
    const support = await service();
    await grant(support, ["ledger:read", "rolegate:roles:read"], { cascades: true });
    const query = "{ orders { number } }";
    assertReply(await api.ask(outsider, query), { orders: [{ number: 0 }] });
    assertReply(await api.ask(boss, query), { orders: [{ number: 1 }] });
    assertReply(await api.ask(support, query), { orders: [{ number: 1 }, { number: 3 }] });
    assertReply(await api.ask(member, query), { orders: [] });
  });

  test("an --upstream-tenant that does not exist draws a warning, and admits nobody", async (t) => {
    const mistyped = await replica(t, ["--upstream-tenant", "acmee"]);
    await until(() => mistyped.log.some((line) => line.includes("--upstream-tenant names no tenant")));
    assert.equal(await may(mistyped, boss, "greeting"), false);
  });

  test("--upstream-tenant holds for rules that name none, whatever the header says", async (t) => {
    const single = await replica(t, ["--upstream-tenant", "acme"]);
    for (const caller of [outsider, sending(outsider, { "rolegate-tenant": "globex" })]) {
      assert.equal(await may(single, caller, "salary"), false);
      assert.equal(await may(single, caller, "greeting"), false);
    }
    assert.equal(await may(single, outsider, 'ledger(tenant: "globex")'), true);
    const reply = await single.ask(sending(boss, { "rolegate-tenant": "globex" }), "{ salary }");
    assertReply(reply, { salary: 100 });
    assert.equal(reply.requests[0].headers["rolegate-tenant"], tenants.acme);
  });
});
