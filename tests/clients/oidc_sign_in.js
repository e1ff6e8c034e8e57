// Signs a person in with tokens that a real OpenID provider issues, across a rotation of its key.
import assert from "node:assert/strict";
import { constants, createHash, createHmac, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";

import Provider from "oidc-provider";

import { startGateway } from "./gateway.js";

const AUDIENCE = "rolegate-check";
// The test reads the code from the redirect, so nothing needs to listen here.
const REDIRECT = "http://127.0.0.1/callback";

function newKey(kid) {
  const pair = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return { kid, ...pair, jwk: { ...pair.privateKey.export({ format: "jwk" }), kid, alg: "RS256" } };
}

async function startProvider(firstKey) {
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
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    }).callback();
  }
  function stop() {
    server.close();
    server.closeAllConnections();
  }
  useKeys(firstKey);
  return { issuer, useKeys, stop };
}

/** Goes through the code flow with PKCE as a browser would, and returns the ID token. */
async function logIn({ issuer }, login, client_id = AUDIENCE) {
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

/** Variations of a real token that no sound provider would issue, signed with the provider's key. */
function variations(token, key) {
  const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");
  const claims = JSON.parse(Buffer.from(token.split(".")[1], "base64url"));
  const publicPem = key.publicKey.export({ type: "spki", format: "pem" });
  const pss = { key: key.privateKey, padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: 32 };
  const signers = {
    RS256: (text) => sign("sha256", text, key.privateKey),
    RS512: (text) => sign("sha512", text, key.privateKey),
    PS256: (text) => sign("sha256", text, pss),
    HS256: (text) => createHmac("sha256", publicPem).update(text).digest(),
    none: () => Buffer.alloc(0),
  };
  return (changes, alg = "RS256") => {
    const text = `${encode({ alg, kid: key.kid })}.${encode({ ...claims, ...changes })}`;
    return `${text}.${signers[alg](Buffer.from(text)).toString("base64url")}`;
  };
}

const [first, second] = [newKey("first"), newKey("second")];
const provider = await startProvider(first);
const gateway = await startGateway(["--oidc-issuer", provider.issuer, "--oidc-audience", AUDIENCE]);

/** The name of whoever the token signs in, or the status of the refusal. */
async function viewer(token) {
  const response = await fetch(`${gateway.url}/graphql?query={viewer{name}}`, {
    headers: { authorization: `Bearer ${token}` },
  });
  return response.ok ? (await response.json()).data.viewer.name : response.status;
}

try {
  await gateway.graphql(
    `mutation { createUser(input: {name: "Ada", subject: "ada"}) { userErrors { message } } }`,
  );
  const before = await logIn(provider, "ada");
  assert.equal(await viewer(before), "Ada");
  assert.equal(await viewer(await logIn(provider, "stranger")), 401);
  assert.equal(await viewer(await logIn(provider, "ada", "another-application")), 401);

  const vary = variations(before, first);
  const now = Math.floor(Date.now() / 1000);
  assert.equal(await viewer(vary({})), "Ada", "so each refusal below is for its one change");
  for (const [fault, token] of Object.entries({
    expired: vary({ exp: now - 120 }),
    "not yet valid": vary({ nbf: now + 300 }),
    "wrong issuer": vary({ iss: "https://elsewhere.example" }),
    "no algorithm": vary({}, "none"),
    "another hash": vary({}, "RS512"),
    "another padding": vary({}, "PS256"),
    "the public key as a shared secret": vary({}, "HS256"),
  })) {
    assert.equal(await viewer(token), 401, fault);
  }

  provider.useKeys(second, first);
  const after = await logIn(provider, "ada");
  assert.equal(JSON.parse(Buffer.from(after.split(".")[0], "base64url")).kid, "second");
  assert.deepEqual([await viewer(after), await viewer(before)], ["Ada", "Ada"]);

  provider.stop();
  assert.equal(await viewer(gateway.key), "Administrator");
  await gateway.graphql(
    `mutation { updateUser(id: "ada", input: {active: false}) { userErrors { message } } }`,
  );
  assert.equal(await viewer(after), 401);
  console.log("oidc-provider's tokens sign a person in, before and after it rotates its key.");
} finally {
  provider.stop();
  await gateway.stop();
}
