// Signing in through the OpenID provider: the code flow with PKCE, as a public client.

import { root, setCredential } from "./session.js";

const ATTEMPT = "rolegate.sign-in";
const redirectUri = new URL("console/callback", root).href;
const settings = document.querySelector("meta[name=openid-provider]")?.getAttribute("content");

/** @type {{issuer: string, audience: string, clientId: string, scopes?: string[]} | null} */
export const provider = JSON.parse(settings ?? "null");

/** @param {Uint8Array} bytes */
const base64url = (bytes) =>
  btoa(String.fromCharCode(...bytes))
    .replaceAll("+", "-")
    .replaceAll("/", "_")
    .replaceAll("=", "");

const random = () => base64url(crypto.getRandomValues(new Uint8Array(32)));

/**
 * Only to choose a token and match the nonce. It is the server that verifies it.
 * @param {string} token
 */
function claims(token) {
  try {
    return JSON.parse(atob(token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/")));
  } catch {
    return {};
  }
}

/** @param {string} url @param {RequestInit} [options] */
async function ask(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error(`The identity provider cannot be reached, or does not allow calls from ${location.origin}.`);
  });
  const reply = await response.json().catch(() => ({}));
  if (response.ok) return reply;
  throw new Error(`The identity provider refused: ${reply.error_description ?? reply.error ?? response.status}`);
}

export async function startSignIn() {
  if (!provider) return;
  if (!isSecureContext) throw new Error("Signing in through the identity provider needs HTTPS.");
  const { issuer, audience, clientId } = provider;
  const endpoints = await ask(`${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`);
  const [state, nonce, verifier] = [random(), random(), random()];
  const challenge = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(verifier));
  const back = location.pathname + location.search;
  const attempt = { state, nonce, verifier, back, tokenEndpoint: endpoints.token_endpoint };
  sessionStorage.setItem(ATTEMPT, JSON.stringify(attempt));

  const url = new URL(endpoints.authorization_endpoint);
  const parameters = {
    response_type: "code",
    client_id: clientId,
    redirect_uri: redirectUri,
    scope: [...new Set(["openid", ...(provider.scopes ?? [])])].join(" "),
    state,
    nonce,
    code_challenge: base64url(new Uint8Array(challenge)),
    code_challenge_method: "S256",
    // Providers differ in how an API's audience is asked for.
    ...(audience && audience !== clientId && { audience }),
    ...resource(),
  };
  for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
  location.assign(url);
}

/** Providers that know an API by its scopes refuse a `resource`. @returns {Record<string, string>} */
function resource() {
  if (provider?.scopes) return {};
  if (!provider || provider.audience === provider.clientId || !URL.canParse(provider.audience)) return {};
  return { resource: provider.audience };
}

/** @param {URLSearchParams} answer @returns {Promise<string>} Where the sign-in began. */
export async function finishSignIn(answer) {
  const attempt = JSON.parse(sessionStorage.getItem(ATTEMPT) ?? "null");
  sessionStorage.removeItem(ATTEMPT);
  if (!provider || !attempt || answer.get("state") !== attempt.state) {
    throw new Error("That sign-in was not started in this tab. Try again.");
  }
  const code = answer.get("code");
  if (!code)
    throw new Error(`The identity provider refused: ${answer.get("error_description") ?? answer.get("error")}`);

  const { audience, clientId } = provider;
  const tokens = await ask(attempt.tokenEndpoint, {
    method: "POST",
    body: new URLSearchParams({
      grant_type: "authorization_code",
      code,
      client_id: clientId,
      redirect_uri: redirectUri,
      code_verifier: attempt.verifier,
      ...resource(),
    }),
  });
  if (claims(tokens.id_token).nonce !== attempt.nonce) throw new Error("The token belongs to another sign-in.");
  /** @param {Values} its Without an audience, the server goes by the client. */
  const isForUs = (its) => (audience ? [its.aud].flat().includes(audience) : (its.azp ?? its.client_id) === clientId);
  const token = [tokens.access_token, tokens.id_token].find((each) => isForUs(claims(each)));
  if (!token) throw new Error(`The identity provider issued no token for the audience ${audience || clientId}.`);
  setCredential(token);
  return attempt.back;
}
