// What the tests share: an upstream, a provider, a gateway, and a few callers.
// The database is PostgreSQL if ROLEGATE_TEST_POSTGRES is set, and otherwise SQLite.
import { after } from "node:test";
import { newPostgres, startGateway } from "../../support/gateway.js";
import { client } from "./client.js";
import { directory } from "./directory.js";
import { startProvider } from "./provider.js";
import { schemaFile, startUpstream } from "./upstream.js";

export const upstream = await startUpstream();
export const provider = await startProvider();

async function serve(flags, { url = upstream.url, schema = schemaFile, record = upstream, ...options }) {
  const all = ["--upstream", url, "--upstream-schema", schema, ...provider.flags, ...flags];
  const gateway = await startGateway(all, { keepLog: true, ...options });
  return { ...gateway, ...client(`${gateway.url}/gateway`, record) };
}

export const api = await serve([], { database: newPostgres() });
after(async () => {
  await api.stop();
  upstream.stop();
  provider.stop();
});

/** Another gateway on the same database, with other flags. The caller stops it. */
export const startReplica = (flags, options) =>
  serve(flags, { database: api.env.ROLEGATE_DATABASE, key: api.key, ...options });

/** A replica that lasts as long as the test `t`. */
export async function replica(t, flags, options) {
  const gateway = await startReplica(flags, options);
  t.after(gateway.stop);
  return gateway;
}

export const { mutate, tenant, resource, grant, service, user } = directory(api);

export const tenants = { acme: await tenant("acme"), globex: await tenant("globex") };
tenants.europe = await tenant("europe", "acme");

export const apollo = { type: "project", id: "apollo" };
await resource(apollo);
await resource({ type: "document", id: "plan", parent: apollo });
await resource({ type: "document", id: "charter", parent: apollo });
await resource({ type: "document", id: "budget" });

/** Belongs to acme, and has none of the API's permissions. */
export const member = await service();
/** Has every permission in acme. */
export const boss = await service(["*"]);
/** Has every permission in globex. */
export const outsider = await service(["*"], { tenantId: "globex" });
/** May read and edit the plan and the charter, but not the budget or the minutes. */
export const reader = await service();
await grant(reader, ["document:read", "document:edit"], { resource: apollo });

await user("ada");
/** A person in acme, whose token has these claims. */
export const person = (claims) => ({ bearer: provider.token({ sub: "ada", ...claims }) });
