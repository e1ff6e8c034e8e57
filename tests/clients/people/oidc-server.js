// A real OpenID provider, and its code flow without a browser.
import { createHash, generateKeyPairSync, randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";

import Provider from "oidc-provider";

export const AUDIENCE = "rolegate-check";
// The test reads the code from the redirect, so nothing needs to listen here.
const REDIRECT = "http://127.0.0.1/callback";

export function newKey(kid) {
  const pair = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return { kid, ...pair, jwk: { ...pair.privateKey.export({ format: "jwk" }), kid, alg: "RS256" } };
}

/** `groups` has each login's groups, for the claim of that name. */
export async function startProvider(firstKey) {
  const groups = {};
  let handle;
  const server = createServer((request, response) => handle(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const client = (id) => ({ client_id: id, redirect_uris: [REDIRECT], token_endpoint_auth_method: "none" });
  // The provider signs with the first key, and publishes all.
  function useKeys(...keys) {
    handle = new Provider(issuer, {
      clients: [client(AUDIENCE), client("another-application")],
      jwks: { keys: keys.map((key) => key.jwk) },
      cookies: { keys: [randomBytes(16).toString("hex")] },
      claims: { openid: ["sub", "groups"] },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, groups: groups[sub] }) }),
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    }).callback();
  }
  function stop() {
    server.close();
    server.closeAllConnections();
  }
  useKeys(firstKey);
  return { issuer, groups, useKeys, stop };
}

/** Goes through the code flow with PKCE as a browser would, and returns the ID token. */
export async function logIn({ issuer }, login, client_id = AUDIENCE) {
  const cookies = new Map();
  async function visit(url, form) {
    const response = await fetch(new URL(url, issuer), {
      method: form ? "POST" : "GET",
      body: form && new URLSearchParams(form),
      headers: { cookie: [...cookies.values()].join("; ") },
      redirect: "manual",
    });
    for (const cookie of response.headers.getSetCookie()) {
      cookies.set(cookie.split("=")[0], cookie.split(";")[0]);
    }
    return response;
  }
  const next = async (url, form) => (await visit(url, form)).headers.get("location");
  const code_verifier = randomBytes(32).toString("base64url");
  const shared = { client_id, redirect_uri: REDIRECT };
  const query = new URLSearchParams({
    ...shared,
    response_type: "code",
    scope: "openid",
    code_challenge: createHash("sha256").update(code_verifier).digest("base64url"),
    code_challenge_method: "S256",
  });
  let location = await next(`/auth?${query}`);
  location = await next(await next(location, { prompt: "login", login, password: "any" }));
  location = await next(await next(location, { prompt: "consent" }));
  const code = new URL(location).searchParams.get("code");
  const reply = await visit("/token", { ...shared, grant_type: "authorization_code", code, code_verifier });
  return (await reply.json()).id_token;
}
