// Signs a person in with tokens that a real OpenID provider issues, across a rotation of its key.
import assert from "node:assert/strict";
import { constants, createHmac, sign } from "node:crypto";

import { startGateway } from "../support/gateway.js";
import { AUDIENCE, logIn, newKey, startProvider } from "./oidc-server.js";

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
