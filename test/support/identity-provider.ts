import { generateKeyPairSync } from "node:crypto";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";
import { listen } from "./basics.ts";

const CLIENT = { client_id: "watchpost", client_secret: "a-client-secret-of-some-length" };
const LOGIN_PAGE = '<form method="post"><input name="account" aria-label="Account"><button>Continue</button></form>';

/** oidc-provider with a login page that asks for a key of `accounts`, and no password. It answers 503 while `down`. */
export async function startIdentityProvider(t, redirectUri, accounts) {
  const server = createServer();
  const issuer = `http://127.0.0.1:${await listen(t, server)}`;
  const provider = new Provider(issuer, {
    clients: [{ ...CLIENT, redirect_uris: [redirectUri] }],
    claims: { email: ["email", "email_verified"], profile: ["name"], groups: ["groups"] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, ...accounts[sub] }) }),
    features: { devInteractions: { enabled: false } },
    jwks: { keys: [generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" })] },
    cookies: { keys: ["only-for-tests"] },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
  });

  async function logIn(request, response) {
    if (request.method === "GET") return response.setHeader("content-type", "text/html").end(LOGIN_PAGE);
    const accountId = new URLSearchParams(await text(request)).get("account");
    const grant = new provider.Grant({ accountId, clientId: CLIENT.client_id });
    grant.addOIDCScope((await provider.interactionDetails(request, response)).params.scope);
    const consent = { grantId: await grant.save() };
    await provider.interactionFinished(request, response, { login: { accountId }, consent });
  }

  const started = {
    down: false,
    env: {
      WATCHPOST_OIDC_ISSUER: issuer,
      WATCHPOST_OIDC_CLIENT_ID: CLIENT.client_id,
      WATCHPOST_OIDC_CLIENT_SECRET: CLIENT.client_secret,
    },
  };
  const answer = provider.callback();
  server.on("request", (request, response) => {
    if (started.down) response.writeHead(503).end();
    else void (request.url.startsWith("/interaction/") ? logIn : answer)(request, response);
  });
  return started;
}
