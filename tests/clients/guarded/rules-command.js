// `rolegate rules`, and the mistakes that stop both it and the server.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { buildSchema } from "graphql";
import { binary } from "../support/gateway.js";
import { scratchFile } from "./support/local.js";
import { schemaFile } from "./support/upstream.js";

function run(command, schema, ...flags) {
  const env = { ROLEGATE_DATABASE: scratchFile("unused.db", ""), ROLEGATE_LISTEN: "127.0.0.1:0" };
  // Neither command gets as far as asking the upstream.
  const args = [command, "--upstream", "http://127.0.0.1:1/graphql", "--upstream-schema", schema, ...flags];
  return spawnSync(binary, args, { env, encoding: "utf8", timeout: 30_000 });
}

const lineOf = ({ stdout }, coordinate) =>
  stdout.split("\n").find((line) => line.trim().split(/[\s:]/)[0] === coordinate);

describe("rolegate rules", () => {
  test("it prints every field with the rule in force", () => {
    const printed = run("rules", schemaFile);
    assert.equal(printed.status, 0, printed.stderr);
    const schema = buildSchema(readFileSync(schemaFile, "utf8"), { assumeValidSDL: true });
    for (const type of ["Query", "Mutation", "Subscription", "Employee", "Savings"]) {
      for (const field of Object.keys(schema.getType(type).getFields())) {
        assert.ok(lineOf(printed, `${type}.${field}`), `${type}.${field} is missing`);
      }
    }
    assert.match(lineOf(printed, "Query.greeting"), /authenticated/);
    assert.match(lineOf(printed, "Query.audit"), /salary:read.*audit:read|audit:read.*salary:read/);
    assert.match(lineOf(printed, "Checking.pin"), /pin:read/);
    assert.match(lineOf(printed, "Employee.grade"), /grade:read/);
  });

  test("it follows the flags", () => {
    const rules = scratchFile("printed.rules", 'Employee.name @permission(name: "name:read")');
    const printed = run("rules", schemaFile, "--upstream-default", "deny", "--upstream-rules", rules);
    assert.match(lineOf(printed, "Query.greeting"), /den(y|ied)/);
    assert.match(lineOf(printed, "Employee.name"), /name:read/);
  });

  test("it warns of a connection's counts, and of a node field that goes round a rule", () => {
    const { stdout, stderr } = run("rules", schemaFile);
    assert.match(stdout + stderr, /warn.*(NoteConnection|noteConnection)/i);
    assert.match(stdout + stderr, /warn.*Query\.node\b/i);
  });

  const NONE = "# No rules.";
  const byField = '@permission(name: "a", resourceType: "t", resourceField: "id")';
  for (const [mistake, sdl, rules, named] of [
    ["a schema that does not parse", "type Query {", NONE, /mistaken\.graphql/],
    ["a misspelt directive", "type Query { a: Int @authenticted }", NONE, /authenticted/],
    ["a rule on an argument", "type Query { a(b: Int @authenticated): Int }", NONE, /authenticated/],
    ["a rule on an enum's value", "type Query { a: E } enum E { B @authenticated }", NONE, /authenticated/],
    ["an empty rules file", "type Query { a: Int }", "", /mistaken\.rules/],
    ["an unknown coordinate", "type Query { a: Int }", "Query.absent @public", /Query\.absent/],
    ["a misspelt directive in the rules file", "type Query { a: Int }", "Query.a @pubic", /pubic/],
    [
      "an unknown resourceArg",
      "type Query { a: Int }",
      'Query.a @permission(name: "a", resourceType: "t", resourceArg: "key")',
      /key/,
    ],
    ["an unknown resourceField", "type Query { a: T } type T { b: ID }", `Query.a ${byField}`, /\bid\b/],
    [
      "resourceField on a mutation",
      `type Query { a: Int } type Mutation { b: T ${byField} } type T { id: ID }`,
      NONE,
      /Mutation\.b/,
    ],
  ]) {
    test(`${mistake} is named, and stops the server too`, () => {
      const files = [scratchFile("mistaken.graphql", sdl), "--upstream-rules", scratchFile("mistaken.rules", rules)];
      for (const command of ["rules", "serve"]) {
        const { status, stderr } = run(command, ...files);
        assert.equal(status, 1, command);
        assert.match(stderr, named);
      }
    });
  }
});
