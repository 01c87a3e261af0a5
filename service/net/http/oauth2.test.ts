import assert from "node:assert/strict";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { listen } from "../../../test/support/basics.ts";
import { startTokenServer } from "../../../test/support/token-server.ts";
import { redact } from "../../base/redact.ts";
import { withDeadline } from "../deadline.ts";
import { TokenRefused, tokenSource } from "./oauth2.ts";
import { httpUrl } from "./url.ts";

const client = { client_id: "monitor", client_secret: "s3cret + 100% odd" };
const sourceAt = (url, more = {}) =>
  tokenSource({ tokenUrl: httpUrl.parse(url), clientId: "monitor", clientSecret: client.client_secret, ...more });
const tokenOf = (source, ms = 30_000) => withDeadline(ms, (scope) => source.token(scope));

test("alike clients share one token, which is hidden, and renewed before it expires", async (t) => {
  const server = await startTokenServer(t, [client]);
  const ask = () => tokenOf(sourceAt(server.tokenUrl, { scopes: ["read", "write"] }));
  const [first, second] = await Promise.all([ask(), ask()]);
  assert.deepEqual([second, await ask(), server.asked], [first, first, 1]);
  assert.equal((await server.provider.ClientCredentials.find(first)).scope, "read write");
  assert.equal(redact(first), "[redacted]");

  t.mock.timers.enable({ apis: ["Date"], now: Date.now() + 3_550_000 });
  assert.notEqual(await ask(), first);
  await assert.rejects(
    tokenOf(sourceAt(server.tokenUrl, { clientSecret: "a wrong one" })),
    (error) => error instanceof TokenRefused && /refused a token \(401 invalid_client/.test(error.message),
  );
});

test("a refresh token that the server replaces is followed, and old tokens do not pile up", async (t) => {
  const { provider, tokenUrl } = await startTokenServer(t, [client]);
  const about = { accountId: "ops", clientId: "monitor" };
  const grant = new provider.Grant(about);
  grant.addOIDCScope("offline_access");
  const stored = { ...about, grantId: await grant.save(), scope: "offline_access", gty: "authorization_code" };
  const source = sourceAt(tokenUrl, { refreshToken: await new provider.RefreshToken(stored).save() });
  const tokens = [];
  while (tokens.length < 4) {
    tokens.push(await tokenOf(source));
    source.discard(tokens.at(-1));
  }
  assert.deepEqual(tokens.map(redact), [tokens[0], "[redacted]", "[redacted]", "[redacted]"]);
});

test("the secret goes into the body if the header is refused, and a caller that gives up holds nobody", async (t) => {
  let hangs = true;
  const server = createServer(async (request, response) => {
    const known = new URLSearchParams(await text(request)).get("client_secret") === client.client_secret;
    if (hangs) return void (hangs = false);
    response.writeHead(known ? 200 : 401).end(known ? '{"access_token":"from-the-body"}' : "");
  });
  const source = sourceAt(`http://127.0.0.1:${await listen(t, server)}`);
  const impatient = new AbortController();
  server.once("request", (request) => request.once("end", () => impatient.abort()));
  const first = withDeadline(30_000, (scope) => source.token(scope), impatient.signal);
  const [, token] = await Promise.all([assert.rejects(first), tokenOf(source)]);
  assert.equal(token, "from-the-body");
});
