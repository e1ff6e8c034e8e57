// A real OpenID provider for the console, which signs in whoever comes without asking.
import { generateKeyPairSync, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";

export const CLIENT = "console";
export const IMPLICIT_CLIENT = "implicit";

function configure(issuer, gateway) {
  const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
  return new Provider(issuer, {
    clients: [
      { client_id: CLIENT, redirect_uris: [`${gateway.url}/console/callback`], token_endpoint_auth_method: "none" },
      // Only a native client may have a token sent to plain HTTP.
      {
        client_id: IMPLICIT_CLIENT,
        redirect_uris: [`${gateway.url}/console/callback`],
        token_endpoint_auth_method: "none",
        application_type: "native",
        grant_types: ["implicit"],
        response_types: ["id_token"],
      },
    ],
    jwks: { keys: [{ ...privateKey.export({ format: "jwk" }), kid: "only", alg: "RS256" }] },
    cookies: { keys: [randomUUID()] },
    pkce: { required: () => true },
    clientBasedCORS: (_, origin) => origin === gateway.url,
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    features: {
      // Its own sign-in page loads a font from the internet.
      devInteractions: { enabled: false },
      resourceIndicators: {
        getResourceServerInfo: (_, name) => ({ audience: name, scope: "", accessTokenFormat: "jwt" }),
      },
    },
  });
}

/** Whoever comes is `login`, which a test may change; without one, they are refused. */
export async function startProvider(login) {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  // The provider has to know the gateway's port, so early requests wait for it.
  let ready;
  const handler = new Promise((resolve) => (ready = resolve));
  server.on("request", async (request, response) => (await handler)(request, response));

  function serve(gateway) {
    const provider = configure(self.issuer, gateway);
    const callback = provider.callback();
    ready(async (request, response) => {
      if (!request.url.startsWith("/interaction/")) return callback(request, response);
      if (!self.login) return provider.interactionFinished(request, response, { error: "access_denied" });
      const { params } = await provider.interactionDetails(request, response);
      const grant = new provider.Grant({ accountId: self.login, clientId: params.client_id });
      grant.addOIDCScope("openid");
      return provider.interactionFinished(request, response, {
        login: { accountId: self.login },
        consent: { grantId: await grant.save() },
      });
    });
  }
  const stop = () => server.close().closeAllConnections();
  const self = { issuer: `http://127.0.0.1:${server.address().port}`, login, serve, stop };
  return self;
}
