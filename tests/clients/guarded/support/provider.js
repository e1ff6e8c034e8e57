// As much of an OpenID provider as a verifier needs: discovery, keys, and signed tokens.
import { generateKeyPairSync, sign } from "node:crypto";
import { createServer } from "node:http";
import { listen } from "./local.js";

export const AUDIENCE = "guarded-api";

const encode = (part) => Buffer.from(JSON.stringify(part)).toString("base64url");

export async function startProvider() {
  const { publicKey, privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const label = { kid: "only", alg: "RS256" };
  const { url: issuer, stop } = await listen(
    createServer((request, response) => {
      const keys = [{ ...publicKey.export({ format: "jwk" }), ...label, use: "sig" }];
      response.setHeader("content-type", "application/json");
      response.end(JSON.stringify(request.url === "/keys" ? { keys } : { issuer, jwks_uri: `${issuer}/keys` }));
    }),
  );

  function token(claims) {
    const exp = Math.floor(Date.now() / 1000) + 3600;
    const text = `${encode(label)}.${encode({ iss: issuer, aud: AUDIENCE, exp, ...claims })}`;
    return `${text}.${sign("sha256", Buffer.from(text), privateKey).toString("base64url")}`;
  }

  return { issuer, token, stop, flags: ["--oidc-issuer", issuer, "--oidc-audience", AUDIENCE] };
}
