import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { createServer as createHttp2Server } from "node:http2";
import { createServer as createSecureServer } from "node:https";
import { test } from "node:test";
import { listen } from "../../../test/support/basics.ts";
import { localCertificate } from "../../../test/support/certificates.ts";
import { assertFails, assertPasses, refusalOf } from "../../../test/support/checks.ts";
import { startTokenServer } from "../../../test/support/token-server.ts";

const type = "http";
const serve = async (t, server) => `http://127.0.0.1:${await listen(t, server)}`;

test("a server that speaks only HTTP/2 in clear text is recognised, or can be named", async (t) => {
  const url = await serve(
    t,
    createHttp2Server((request, response) => response.end(request.scheme)),
  );
  await assertPasses({ type, url, expect: { body: "http" } });
  await assertPasses({ type, url, http2: true, expect: { body: "http" } });
  await assertFails({ type, url: await serve(t, createServer()), http2: true }, /did not answer in HTTP\/2$/);
});

test("connectTo keeps the name for the certificate, the Host header and redirects", async (t) => {
  const { ca, ...certificate } = localCertificate({ hosts: ["shop.localhost"] });
  const moves = { "/": "/a", "/a": "https://shop.localhost/b" };
  const server = createSecureServer(certificate, ({ url, headers, socket }, response) => {
    response.writeHead(moves[url] ? 302 : 200, { location: moves[url] ?? "" });
    response.end(`${socket.servername} ${headers.host} ${headers.authorization}`);
  });
  const check = {
    type,
    url: "https://shop.localhost/",
    connectTo: `127.0.0.1:${await listen(t, server)}`,
    tls: { ca },
  };
  const expect = { url: "https://shop.localhost/b", body: "shop.localhost shop.localhost Bearer kept-on-the-way" };
  await assertPasses({ ...check, auth: { bearer: "kept-on-the-way" }, expect });
  await assertFails({ ...check, url: "https://other.localhost/" }, /is not for other.localhost/);
  assert.match(refusalOf({ ...check, headers: { Host: "a" } }), /^connectTo: give either/);
});

test("answers a digest challenge of the oldest form, and never another origin's or with Basic", async (t) => {
  const md5 = (text) => createHash("md5").update(text).digest("hex");
  const seen = [];
  const guard = (challenge) =>
    createServer(({ url, headers }, response) => {
      seen.push(headers.authorization);
      const proof = md5(`${md5('admin:a "camera", old:pässword')}:n0nce:${md5(`GET:${url}`)}`);
      response.writeHead(headers.authorization?.includes(proof) ? 200 : 401, { "www-authenticate": challenge }).end();
    });
  const url = await serve(t, guard('Basic realm="x", Digest realm="a \\"camera\\", old", nonce=n0nce'));
  const auth = { username: "admin", password: "pässword", digest: true };
  await assertPasses({ type, url: `${url}/x?y=1`, auth });
  await assertFails({ type, url, auth: { ...auth, password: "another" } }, /got 401/);
  assert.equal(seen.splice(0).length, 4);

  const away = createServer((_, response) => response.writeHead(302, { location: url }).end());
  await assertFails({ type, url: await serve(t, away), auth }, /got 401/);
  await assertFails({ type, url: await serve(t, guard('Basic realm="x"')), auth }, /it offers Basic$/);
  assert.deepEqual(seen, [undefined, undefined]);

  const basic = { type, url, auth: { ...auth, digest: false } };
  await assertFails(basic, /and digest: true/);
  await assertFails({ ...basic, expect: { status: 200 } }, /and digest: true/);
  await assertPasses({ ...basic, expect: { status: 401 } });
});

test("keeps an OAuth2 token between runs, hides it, and replaces one that was revoked", async (t) => {
  const issuer = await startTokenServer(t, [{ client_id: "monitor", client_secret: "extras-secret" }]);
  let token;
  const api = createServer(async ({ headers }, response) => {
    token = await issuer.provider.ClientCredentials.find(headers.authorization.replace("Bearer ", ""));
    response.writeHead(token?.scope === "read" ? 200 : 401).end(headers.authorization);
  });
  const oauth2 = { tokenUrl: issuer.tokenUrl, clientId: "monitor", clientSecret: "extras-secret", scopes: "read" };
  const check = { type, url: await serve(t, api), auth: { oauth2 } };
  await assertPasses(check);
  await assertFails({ ...check, expect: { body: "ok" } }, 'body: expected "ok", got "Bearer [redacted]"');
  assert.equal(issuer.asked, 1);
  await token.destroy();
  await assertPasses(check);
  assert.equal(issuer.asked, 2);
  await assertFails({ ...check, auth: { oauth2: { ...oauth2, clientId: "nobody" } } }, /refused a token/);
  assert.match(refusalOf({ ...check, auth: { oauth2, bearer: "both" } }), /^auth: give either/);
});
