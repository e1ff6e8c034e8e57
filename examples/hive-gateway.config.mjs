// Hive Gateway asks rolegate about each `@policy`, in one AuthZEN batch for a request.
// Put this file in the project that has `@graphql-hive/gateway` and `@graphql-tools/utils`, and run:
//
//   npx hive-gateway supergraph supergraph.graphql -c hive-gateway.config.mjs
//
// A policy is a permission, as in `@policy(policies: [["invoice:read"]])`. It is decided for the user
// whose `subject` is the token's `sub`. The schema may name up to 1,000, which is a full batch.
import { createRemoteJwksSigningKeyProvider, defineConfig } from "@graphql-hive/gateway";
import { getDirectiveExtensions } from "@graphql-tools/utils";

function setting(name) {
  if (!process.env[name]) throw new Error(`${name} is not set`);
  return process.env[name];
}

const endpoint = `${setting("ROLEGATE_URL")}/access/v1/evaluations`;
// The key's actor needs `rolegate:check` in this tenant.
const key = setting("ROLEGATE_KEY");
const tenant = setting("ROLEGATE_TENANT");

/** Hive does not say which policies a request needs, so all that the schema names are asked about. */
let policies = [];

function policiesIn(schema) {
  const types = Object.values(schema.getTypeMap());
  const places = types.flatMap((type) => [type, ...Object.values(type.getFields?.() ?? {})]);
  const named = places.flatMap((place) => getDirectiveExtensions(place, schema).policy ?? []);
  return [...new Set(named.flatMap(({ policies }) => policies.flat()))];
}

function evaluation(permission) {
  const colon = permission.lastIndexOf(":");
  // AuthZEN requires an id, but a policy is about no resource in particular.
  const resource = { type: permission.slice(0, Math.max(colon, 0)), id: "*" };
  return { resource, action: { name: permission.slice(colon + 1) } };
}

async function granted(subject, asked) {
  if (asked.length === 0) return [];
  const response = await fetch(endpoint, {
    method: "POST",
    headers: { authorization: `Bearer ${key}`, "content-type": "application/json" },
    body: JSON.stringify({
      subject: { type: "user", id: subject },
      context: { tenant },
      evaluations: asked.map(evaluation),
    }),
    signal: AbortSignal.timeout(5000),
  });
  if (!response.ok) throw new Error(`${response.status} ${await response.text()}`);
  const { evaluations } = await response.json();
  return asked.filter((_, index) => evaluations[index].decision === true);
}

export const gatewayConfig = defineConfig({
  jwt: {
    signingKeyProviders: [createRemoteJwksSigningKeyProvider({ jwksUri: setting("OIDC_JWKS_URL") })],
    tokenVerification: { issuer: setting("OIDC_ISSUER"), audience: setting("OIDC_AUDIENCE"), algorithms: ["RS256"] },
    reject: { missingToken: false, invalidToken: true },
  },
  genericAuth: {
    mode: "protect-granular",
    rejectUnauthenticated: false,
    resolveUserFn: (context) => context.jwt?.payload,
    // Without an answer from rolegate, no policy holds.
    extractPolicies: (user, { log }) =>
      granted(user.sub, policies).catch((error) => {
        log.error(`rolegate gave no decisions: ${error.message}`);
        return [];
      }),
  },
  plugins: () => [{ onSchemaChange: ({ schema }) => void (policies = policiesIn(schema)) }],
});
