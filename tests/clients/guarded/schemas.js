// How a schema and a rules file are read, and read again.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { anonymous, assertReply, may } from "./support/client.js";
import { scratchFile, until } from "./support/local.js";
import { boss, member, person, replica, service } from "./support/world.js";

const guarding = (t, sdl, flags = []) => replica(t, flags, { schema: scratchFile("schema.graphql", sdl) });

describe("schemas", () => {
  test("a directive that @link renames or leaves in its namespace still holds", async (t) => {
    const gateway = await guarding(
      t,
      `extend schema @link(
        url: "https://specs.apollo.dev/federation/v2.6"
        import: [{name: "@authenticated", as: "@signedIn"}, {name: "@requiresScopes", as: "@needs"}]
      )
      type Query {
        member: String @signedIn
        scoped: String @needs(scopes: [["c"]])
        policed: String @federation__policy(policies: [["c"]])
      }`,
      ["--upstream-default", "public"],
    );
    for (const [field, denied, allowed] of [
      ["member", anonymous, member],
      ["scoped", person(), person({ scope: "c" })],
      ["policed", member, boss],
    ]) {
      assert.deepEqual([await may(gateway, denied, field), await may(gateway, allowed, field)], [false, true], field);
    }
  });

  test("a rule on a root type holds for each of its fields, and lifts the default", async (t) => {
    const sdl =
      'type Query @permission(name: "a") { greeting: String motd: String @public } extend type Query { member: String }';
    const gateway = await guarding(t, sdl, ["--upstream-default", "deny"]);
    for (const field of ["greeting", "motd", "member"]) {
      assert.deepEqual([await may(gateway, member, field), await may(gateway, boss, field)], [false, true], field);
    }
  });

  test("an empty list of scopes asks for nothing, lifts no default, and draws a warning", async (t) => {
    const gateway = await guarding(t, "type Query { scoped: String @requiresScopes(scopes: []) }");
    assert.equal(await may(gateway, member, "scoped"), true);
    assert.equal(await may(gateway, anonymous, "scoped"), false);
    await until(() => gateway.log.some((line) => /WARN.*Query\.scoped/.test(line)));
  });

  test("a schema may have a @oneOf input, and a rule may name one of its fields", async (t) => {
    const gateway = await guarding(
      t,
      `type Query {
        lookUp(input: LookUp): Document @permission(name: "a", resourceType: "document", resourceArg: "input.id")
      }
      input LookUp @oneOf { id: ID title: String }
      type Document { title: String }`,
    );
    const query = '{ a: lookUp(input: {id: "plan"}) { title } b: lookUp(input: {title: "The plan"}) { title } }';
    assertReply(await gateway.ask(boss, query), { a: { title: "The plan" }, b: null }, ["b"]);
  });

  test("a rules file adds to the schema's own rules", async (t) => {
    const rules = scratchFile(
      "added.rules",
      `Query.salary @permission(name: "audit:read")
       Query.greeting @public
       Checking @policy(policies: [["a"]])`,
    );
    const gateway = await replica(t, ["--upstream-rules", rules]);
    assert.equal(await may(gateway, anonymous, "greeting"), true);
    assert.equal(await may(gateway, await service(["salary:read"]), "salary"), false);
    assert.equal(await may(gateway, await service(["audit:read"]), "salary"), false);
    assert.equal(await may(gateway, boss, "salary"), true);
    assertReply(await gateway.ask(member, "{ checking { label } }"), { checking: null }, ["checking"]);
  });

  test("a changed file comes into force, and a bad one leaves the last good one", async (t) => {
    const rules = scratchFile("changing.rules", "# None yet.");
    const gateway = await guarding(t, "type Query { motd: String @public }", [
      "--upstream-rules",
      rules,
      "--log-level",
      "info",
    ]);
    async function change(name, text, message) {
      const start = gateway.log.length;
      scratchFile(name, text);
      await until(() => gateway.log.slice(start).some((line) => line.includes(message)));
    }
    const admitted = async () => [await may(gateway, anonymous, "motd"), await may(gateway, member, "motd")];

    assert.deepEqual(await admitted(), [true, true]);
    await change("schema.graphql", "type Query { motd: String @authenticated }", "reloaded");
    assert.deepEqual(await admitted(), [false, true]);
    await change("changing.rules", 'Query.motd @permission(name: "a")', "reloaded");
    assert.deepEqual(await admitted(), [false, false]);
    await change("changing.rules", "", "keeping the last good");
    assert.deepEqual(await admitted(), [false, false]);
    await change("changing.rules", 'Query.motd @permission(name: "b")', "reloaded");
    await change("schema.graphql", "type Query { motd: String @public", "keeping the last good");
    assert.deepEqual(await admitted(), [false, false]);
    assert.equal(await may(gateway, boss, "motd"), true);
  });
});
