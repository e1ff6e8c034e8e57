// Relay's compiler and Apollo Client page through a list, each by its own conventions.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";
import { ApolloClient, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { relayStylePagination } from "@apollo/client/utilities";
import relayCompiler from "relay-compiler";
import { startGateway } from "../support/gateway.js";

const PAGE_SIZE = 5;
const PAGES = 3;
// One short of full pages, so that the last page is a partial one.
const names = Array.from({ length: PAGE_SIZE * PAGES - 1 }, (_, index) => `User ${index}`);
const namesIn = (edges) => edges.map(({ node }) => node.name);

const gateway = await startGateway();
after(gateway.stop);
for (const name of names) {
  await gateway.graphql(
    "mutation($name: String!) { createUser(input: {name: $name}) { userErrors { message } } }",
    { name },
  );
}

async function compileRefetchQuery(folder) {
  const files = {
    "package.json": JSON.stringify({ type: "module" }),
    "relay.config.json": JSON.stringify({
      src: ".",
      schema: fileURLToPath(new URL("../../../schema.graphql", import.meta.url)),
      language: "javascript",
      eagerEsModules: true,
    }),
    "Users.js": `graphql\`
      fragment Users_tenant on Tenant
      @refetchable(queryName: "UsersPageQuery")
      @argumentDefinitions(count: {type: "Int"}, cursor: {type: "String"}) {
        users(first: $count, after: $cursor) @connection(key: "Users_users") {
          edges { node { name } }
        }
      }\`;`,
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  execFileSync(relayCompiler, ["--noWatchman"], { cwd: folder });
  const artifact = await import(pathToFileURL(join(folder, "__generated__/UsersPageQuery.graphql.js")));
  return artifact.default.params.text;
}

test("the query that Relay generates for a refetchable fragment pages through a list", async (t) => {
  const folder = mkdtempSync(join(tmpdir(), "rolegate-relay-"));
  t.after(() => rmSync(folder, { recursive: true }));
  const query = await compileRefetchQuery(folder);
  const { tenant } = await gateway.graphql("{ tenant { id } }");

  const listed = [];
  let cursor = null;
  for (let page = 1; page <= PAGES; page++) {
    const { node } = await gateway.graphql(query, { id: tenant.id, count: PAGE_SIZE, cursor });
    listed.push(...namesIn(node.users.edges));
    assert.equal(node.users.pageInfo.hasNextPage, page < PAGES);
    cursor = node.users.pageInfo.endCursor;
  }
  assert.deepEqual(listed, names);
});

test("Apollo Client merges pages with relayStylePagination", async (t) => {
  const client = new ApolloClient({
    link: new HttpLink({
      uri: `${gateway.url}/graphql`,
      headers: { authorization: `Bearer ${gateway.key}` },
    }),
    cache: new InMemoryCache({ typePolicies: { Tenant: { fields: { users: relayStylePagination() } } } }),
  });
  t.after(() => client.stop());
  const query = gql`
    query Users($after: String) {
      tenant {
        id
        users(first: ${PAGE_SIZE}, after: $after) {
          edges { cursor node { id name } }
          pageInfo { hasNextPage endCursor }
        }
      }
    }
  `;
  const cachedUsers = () => client.readQuery({ query }).tenant.users;

  const watched = client.watchQuery({ query });
  await watched.refetch();
  for (let page = 1; page < PAGES; page++) {
    const { edges, pageInfo } = cachedUsers();
    assert.deepEqual(namesIn(edges), names.slice(0, page * PAGE_SIZE));
    assert.equal(pageInfo.hasNextPage, true);
    await watched.fetchMore({ variables: { after: pageInfo.endCursor } });
  }
  assert.deepEqual(namesIn(cachedUsers().edges), names);
  assert.equal(cachedUsers().pageInfo.hasNextPage, false);
});
