// Hive Gateway's configuration: it verifies the provider's tokens, and enforces `@requiresScopes`.
import { createPublicKey } from "node:crypto";
import { createRemoteJwksSigningKeyProvider, defineConfig } from "@graphql-hive/gateway";

const { JWKS_URL, ISSUER, AUDIENCE } = process.env;
const fetchKey = createRemoteJwksSigningKeyProvider({ jwksUri: JWKS_URL });
const keys = new Map();

// Given the provider's PEM text, Hive would parse the key again for each request.
async function parsedKey(id) {
  if (!keys.has(id)) keys.set(id, createPublicKey(await fetchKey(id)));
  return keys.get(id);
}

export const gatewayConfig = defineConfig({
  jwt: {
    signingKeyProviders: [parsedKey],
    tokenVerification: { issuer: ISSUER, audience: AUDIENCE, algorithms: ["RS256"] },
  },
  genericAuth: {
    mode: "protect-granular",
    resolveUserFn: (context) => context.jwt?.payload,
  },
});
