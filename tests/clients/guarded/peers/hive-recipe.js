// Runs examples/hive-gateway.config.mjs as it is: Hive Gateway's `@policy` asks our AuthZEN batch endpoint.
import assert from "node:assert/strict";
import { readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, before, describe, test } from "node:test";
import { startGateway } from "../../support/gateway.js";
import { anonymous, client, DENIED } from "../support/client.js";
import { directory } from "../support/directory.js";
import { scratchFile } from "../support/local.js";
import { AUDIENCE, startProvider } from "../support/provider.js";
import { inRepository, startHive } from "./programs.js";
import { startSubgraphs } from "./subgraphs.js";

/** The recipe, put where it can import Hive, as in a project of one's own. */
function installedRecipe() {
  const path = scratchFile("hive-gateway.config.mjs", readFileSync(inRepository("examples/hive-gateway.config.mjs")));
  symlinkSync(inRepository("bench/peers/node_modules"), join(dirname(path), "node_modules"));
  return path;
}

describe("the recipe for Hive Gateway", () => {
  const running = [];
  let rolegate, people, asker, provider, hive;
  before(async () => {
    const subgraphs = await startSubgraphs();
    provider = await startProvider();
    rolegate = await startGateway();
    running.push(subgraphs, provider, rolegate);
    people = directory(rolegate);
    await people.tenant("acme");
    asker = await people.service(["rolegate:check"]);
    const server = await startHive(subgraphs.supergraph, ["-c", installedRecipe()], {
      ROLEGATE_URL: rolegate.url,
      ROLEGATE_KEY: asker.bearer,
      ROLEGATE_TENANT: "acme",
      OIDC_ISSUER: provider.issuer,
      OIDC_AUDIENCE: AUDIENCE,
      OIDC_JWKS_URL: `${provider.issuer}/keys`,
    });
    running.push(server);
    hive = client(server.url, subgraphs);
  });
  after(() => Promise.all(running.map(({ stop }) => stop())));

  const signedIn = (sub, claims) => ({ bearer: provider.token({ sub, ...claims }) });

  async function holder(subject, permissions) {
    const revoke = await people.grant(await people.user(subject), permissions);
    return { ...signedIn(subject), revoke };
  }

  /** The guarded fields that a caller gets. The others must be denied, and not resolved. */
  async function fieldsFor(caller) {
    const {
      data,
      errors = [],
      ran,
      text,
    } = await hive.ask(caller, "{ products { name cost margin reviews { text complaint { text } } } }");
    assert.equal(data?.products[0].name, "Lamp", text);
    assert.ok(
      errors.every(({ extensions }) => extensions.code === DENIED),
      text,
    );
    const [{ cost, margin, reviews }] = data.products;
    const values = { "Complaint.text": reviews[1].complaint?.text, "Product.cost": cost, "Product.margin": margin };
    const given = Object.keys(values).filter((field) => values[field]);
    assert.deepEqual(
      ran.filter((field) => field in values),
      given,
    );
    return given;
  }

  test("a caller gets the fields and types whose policies it holds", async () => {
    assert.deepEqual(await fieldsFor(await holder("ada", ["cost:read"])), ["Product.cost"]);
    assert.deepEqual(await fieldsFor(await holder("bob", ["cost:*", "price:read"])), [
      "Product.cost",
      "Product.margin",
    ]);
    assert.deepEqual(await fieldsFor(await holder("eve", ["books:audit", "complaint:read"])), [
      "Complaint.text",
      "Product.margin",
    ]);
  });

  test("an anonymous or unknown caller holds none, and a bad token is refused", async () => {
    assert.deepEqual(await fieldsFor(anonymous), []);
    assert.deepEqual(await fieldsFor(signedIn("stranger")), []);
    assert.deepEqual(await fieldsFor(signedIn(undefined)), []);
    assert.equal((await hive.ask(signedIn("ada", { aud: "another" }), "{ products { cost } }")).status, 401);
  });

  test("a revocation holds for the next request, with the same token", async () => {
    const caller = await holder("dan", ["cost:read"]);
    assert.deepEqual(await fieldsFor(caller), ["Product.cost"]);
    await caller.revoke();
    assert.deepEqual(await fieldsFor(caller), []);
  });

  test("no policy holds if rolegate refuses the question or the key, or is down", async () => {
    const caller = await holder("fay", ["cost:read"]);
    assert.deepEqual(await fieldsFor(caller), ["Product.cost"]);
    const stopRolegate = () => running.splice(running.indexOf(rolegate), 1)[0].stop();
    for (const fail of [asker.revokeRole, asker.revokeKey, stopRolegate]) {
      await fail();
      assert.deepEqual(await fieldsFor(caller), []);
    }
  });
});
