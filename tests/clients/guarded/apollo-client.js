// Apollo Client works through the gateway, with its cache and its graphql-ws link.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { ApolloClient, CombinedGraphQLErrors, gql, HttpLink, InMemoryCache } from "@apollo/client";
import { GraphQLWsLink } from "@apollo/client/link/subscriptions";
import { firstValueFrom } from "rxjs";
import { credentials, DENIED } from "./support/client.js";
import { note } from "./support/data.js";
import { until } from "./support/local.js";
import { connect } from "./support/socket.js";
import { api, reader, upstream } from "./support/world.js";

const apolloClient = (link = new HttpLink({ uri: api.endpoint, headers: credentials(reader) })) =>
  new ApolloClient({ link, cache: new InMemoryCache() });

const plan = { __typename: "Note", id: "plan", title: "The plan" };

describe("Apollo Client", { timeout: 120_000 }, () => {
  test("it gets partial data with the denial, and caches only what was allowed", async () => {
    const apollo = apolloClient();
    const query = gql("{ notes { id title } board { name salary } }");
    const { data, error } = await apollo.query({ query, errorPolicy: "all" });
    assert.deepEqual(data, {
      notes: [plan, { __typename: "Note", id: "charter", title: "The charter" }],
      board: [{ __typename: "Employee", name: "Ada", salary: null }],
    });
    assert.deepEqual(
      error.errors.map(({ path, extensions }) => [path, extensions.code]),
      [[["board", 0, "salary"], DENIED]],
    );
    assert.deepEqual(Object.keys(apollo.extract()).sort(), ["Note:charter", "Note:plan", "ROOT_QUERY"]);
  });

  test("it runs a mutation, and throws on a refused one", async () => {
    const edit = (id) =>
      apolloClient().mutate({ mutation: gql("mutation($id: ID!) { edit(id: $id) }"), variables: { id } });
    assert.deepEqual((await edit("plan")).data, { edit: "edited plan" });
    await assert.rejects(
      edit("budget"),
      (error) => CombinedGraphQLErrors.is(error) && error.errors[0].extensions.code === DENIED,
    );
  });

  test("it subscribes", async (t) => {
    await until(() => upstream.subscribers("noteChanged") === 0);
    const apollo = apolloClient(new GraphQLWsLink(connect(t, api, reader)));
    const first = firstValueFrom(apollo.subscribe({ query: gql("subscription { noteChanged { id title } }") }));
    await until(() => upstream.subscribers("noteChanged") === 1);
    for (const id of ["budget", "plan"]) upstream.publish("noteChanged", note(id));
    assert.deepEqual((await first).data, { noteChanged: plan });
  });
});
