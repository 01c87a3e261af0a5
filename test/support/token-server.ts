import { createServer } from "node:http";
import { listen } from "./basics.ts";

/** `oidc-provider`, for clients that log in as themselves. `asked` counts the requests for a token. */
export async function startTokenServer(t, clients, { lifetime = 3600 } = {}) {
  const { default: Provider } = await import("oidc-provider");
  const server = createServer();
  const origin = `http://127.0.0.1:${await listen(t, server)}`;
  const provider = new Provider(origin, {
    clients: clients.map((client) => ({
      grant_types: ["client_credentials", "refresh_token", "authorization_code"],
      redirect_uris: ["https://app.test/"],
      ...client,
    })),
    scopes: ["openid", "offline_access", "read", "write"],
    features: {
      clientCredentials: { enabled: true },
      introspection: { enabled: true },
      devInteractions: { enabled: false },
    },
    findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    rotateRefreshToken: true,
    ttl: { ClientCredentials: lifetime, AccessToken: lifetime, RefreshToken: 86_400, Grant: 86_400 },
  });
  const started = { provider, tokenUrl: `${origin}/token`, asked: 0 };
  server.on("request", () => started.asked++).on("request", provider.callback());
  return started;
}
