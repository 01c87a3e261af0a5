import assert from "node:assert/strict";
import { createServer as createPlainServer } from "node:http";
import { createSecureServer } from "node:http2";
import { createServer } from "node:https";
import { connect } from "node:net";
import { pipeline } from "node:stream";
import { test } from "node:test";
import { listen } from "../../../test/support/basics.ts";
import { createAuthority } from "../../../test/support/certificates.ts";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";

const type = "http";
const authority = createAuthority();
const tls = { ca: authority.cert };
const ok = (_, response) => response.end("ok");
const redirectTo = (location) => (_, response) => response.writeHead(302, { location }).end();
const serve = async (t, options, handler = ok) =>
  `https://127.0.0.1:${await listen(t, createServer(options, handler))}`;
const twoWeeks = { certificateDaysLeft: { gt: 14 } };

test("a certificate is verified, and each fault is named", async (t) => {
  const url = await serve(t, authority.issue());
  await assertPasses({ type, url, tls, expect: { ...twoWeeks, body: "ok", tlsMs: { gt: 0 } } });
  await assertFails({ type, url }, /not from a trusted authority.*tls\.ca/);
  await assertPasses({ type, url, tls: { verify: false } });
  await assertFails(
    { type, tls, url: await serve(t, authority.issue({ days: -1 })) },
    /has expired: "localhost" was valid until \d{4}-/,
  );

  const named = await serve(t, authority.issue({ hosts: ["shop.test"] }), (request, response) =>
    response.end(request.socket.servername),
  );
  await assertFails({ type, url: named, tls }, /is not for 127.0.0.1, but for shop.test$/);
  const misfiled = await serve(t, authority.issue({ hosts: ["DNS:127.0.0.1"] }));
  await assertFails({ type, url: misfiled, tls }, /has 127.0.0.1 as a DNS name/);
  await assertPasses({ type, url: named, tls: { ...tls, servername: "shop.test" }, expect: { body: "shop.test" } });
  await assertPasses({ type, url: named, tls, headers: { host: "shop.test:443" }, expect: { body: "shop.test" } });
});

test("a failed handshake is explained", async (t) => {
  const port = await listen(t, createPlainServer(ok));
  await assertFails({ type, url: `https://127.0.0.1:${port}` }, /does not speak TLS/);
  await assertFails({ type, url: `http://127.0.0.1:${port}`, expect: twoWeeks }, /no certificate was seen/);
  const url = await serve(t, { ...authority.issue(), maxVersion: "TLSv1.2" });
  await assertFails({ type, url, tls: { ...tls, minVersion: "TLSv1.3" } }, /no TLS version in common/);
});

test("each hop is verified against its own name, and the first one's expiry is reported", async (t) => {
  const second = await serve(t, authority.issue({ hosts: ["localhost"] }));
  const first = authority.issue({ hosts: ["127.0.0.1"], name: "first", days: 3 });
  const url = await serve(t, first, redirectTo(second.replace("127.0.0.1", "localhost")));
  await assertPasses({ type, url, tls });
  await assertFails({ type, url, tls, expect: twoWeeks }, /^days left of certificate "first" at [^;]+ got 2\.99$/);
  await assertFails(
    { type, url: await serve(t, first, redirectTo(second)), tls },
    /is not for 127.0.0.1, but for localhost/,
  );
});

test("a renewed certificate is seen by the next run", async (t) => {
  const server = createServer(authority.issue({ days: 3 }), ok);
  const check = { type, url: `https://127.0.0.1:${await listen(t, server)}`, tls, expect: twoWeeks };
  await assertFails(check, /expected greater than 14/);
  server.setSecureContext(authority.issue());
  await assertPasses(check);
});

test("expiry comes from the verified chain, not from an expired cross-signature", async (t) => {
  const oldRoot = createAuthority({ name: "Old Root", days: -5 });
  const intermediate = createAuthority({ name: "Intermediate", issuer: authority, days: 30 });
  const { key, cert } = intermediate.issue();
  const url = await serve(t, { key, cert: cert + intermediate.cert + oldRoot.crossSign(authority, { days: -5 }) });
  const check = { type, url, tls: { ca: oldRoot.cert + authority.cert } };
  await assertPasses({ ...check, expect: twoWeeks });
  await assertFails({ ...check, expect: { certificateDaysLeft: { gt: 60 } } }, /"Intermediate".* got 29\.99$/);
});

test("a client certificate goes to its own origin only", async (t) => {
  const demanding = { ...authority.issue(), ...tls, requestCert: true };
  const url = await serve(t, demanding);
  const client = { ...tls, ...authority.issue({ name: "client" }) };
  await assertPasses({ type, url, tls: client });
  await assertFails({ type, url, tls }, /requires a client certificate/);
  await assertFails(
    { type, url: await serve(t, demanding, redirectTo(url)), tls: client },
    /requires a client certificate/,
  );
  assert.equal((await runCheck({ type, url, tls: { ...tls, ...createAuthority().issue() } })).status, "fail");
});

test("unusable TLS material is a config error", () => {
  const refusal = (tls) => refusalOf({ type, url: "https://127.0.0.1", tls });
  const { key, cert } = authority.issue();
  assert.match(refusal({ ca: "ca.pem" }), /^tls.ca: .*\$\{file:path\}/);
  assert.match(refusal({ groups: ["X25519", "P-255"] }), /^tls.groups.1: not a group/);
  assert.match(refusal({ groups: [] }), /^tls.groups: name at least one/);
  assert.match(refusal({ cert }), /^tls.cert: .*needs its key/);
  assert.match(refusal({ cert, key: "key.pem" }), /^tls.key: expected a private key/);
  assert.match(refusal({ cert: authority.cert, key }), /^tls.key: .*does not belong/);
});

for (const [scheme, create] of [
  ["http", createPlainServer],
  ["https", (handler) => createServer(authority.issue(), handler)],
]) {
  test(`an ${scheme} proxy forwards and tunnels, and its password stops there`, async (t) => {
    const allowed = ({ headers }) => headers["proxy-authorization"] === `Basic ${btoa("me:proxy-pass")}`;
    const server = create((request, response) => response.writeHead(allowed(request) ? 200 : 407).end(request.url));
    server.on("connect", (request, client) => {
      if (!allowed(request)) return client.on("error", () => {}).end("HTTP/1.1 407 Who Are You\r\n\r\n");
      client.write("HTTP/1.1 200 OK\r\n\r\n");
      pipeline(client, connect(Number(request.url.split(":")[1]), "127.0.0.1"), client, () => {});
    });
    const proxy = `${scheme}://me:proxy-pass@127.0.0.1:${await listen(t, server)}`;
    const url = await serve(t, authority.issue(), ({ headers }, response) => response.end(JSON.stringify(headers)));

    await assertPasses({ type, url: "http://localhost:1/a", proxy, tls, expect: { body: "http://localhost:1/a" } });
    await assertPasses({ type, url, proxy, tls, expect: { ...twoWeeks, body: { not: { contains: "proxy" } } } });
    await assertFails(
      { type, url, proxy: proxy.replace("me:", "you:"), tls },
      /would not connect to .*: 407 Who Are You/,
    );
  });
}

test("an intermediate can be what is trusted, and the chain ends there", async (t) => {
  const root = createAuthority({ name: "Root", days: 3 });
  const issuing = createAuthority({ name: "Issuing", issuer: root });
  const { key, cert } = issuing.issue();
  const url = await serve(t, { key, cert: cert + issuing.cert + root.cert });
  for (const ca of [issuing.cert, cert]) await assertPasses({ type, url, tls: { ca }, expect: twoWeeks });
  const sibling = createAuthority({ name: "Sibling", issuer: root });
  await assertFails({ type, url, tls: { ca: sibling.cert } }, /not from a trusted authority/);
});

test("an international name is sent and verified as punycode", async (t) => {
  const [name, ascii] = ["Bücher.localhost", "xn--bcher-kva.localhost"];
  const url = await serve(t, authority.issue({ hosts: [ascii] }), ({ socket, headers }, response) =>
    response.end(`${socket.servername} ${headers.host}`),
  );
  await assertPasses({ type, url, tls, headers: { host: `${name}:8` }, expect: { body: `${ascii} ${ascii}:8` } });
  await assertPasses({
    type: "tls",
    host: "127.0.0.1",
    port: Number(new URL(url).port),
    tls: { ...tls, servername: name },
  });
});

test("a pinned backend is followed from http to https, under the site's name", async (t) => {
  const secure = await serve(t, authority.issue({ hosts: ["shop.test"] }));
  const url = `http://127.0.0.1:${await listen(t, createPlainServer(redirectTo(secure)))}`;
  await assertPasses({ type, url, tls, headers: { host: "shop.test" } });
});

test("HTTP/1.1 is offered by ALPN, and HTTP/2 to a server that refuses it", async (t) => {
  const agreed = (request, response) => {
    if (request.url === "/cut") return response.write("h", () => request.stream.destroy(new Error("cut")));
    response.end(request.socket.alpnProtocol);
  };
  const at = async (allowHTTP1) =>
    `https://127.0.0.1:${await listen(t, createSecureServer({ ...authority.issue(), allowHTTP1 }, agreed))}`;
  await assertPasses({ type, url: await at(true), tls, expect: { body: "http/1.1" } });
  const check = { type, url: await at(false), tls, expect: { body: "h2" } };
  await assertPasses(check);
  await assertFails({ ...check, maxBodySize: 1 }, /larger than the limit/);
  await assertFails({ ...check, url: `${check.url}/cut` }, /broke off|NGHTTP2_INTERNAL_ERROR/);
});

test("old TLS needs tls.legacy, which still verifies, and holds after a redirect", async (t) => {
  const old = { ...authority.issue(), minVersion: "TLSv1", maxVersion: "TLSv1", ciphers: "DEFAULT@SECLEVEL=0" };
  const url = await serve(t, old);
  const legacy = { ...tls, legacy: true };
  await assertFails({ type, url, tls }, /no TLS version in common.*tls\.legacy/);
  await assertPasses({
    type,
    url: await serve(t, { ...authority.issue(), minVersion: "TLSv1.3" }, redirectTo(url)),
    tls: legacy,
  });
  await assertFails({ type, url, tls: { legacy: true } }, /not from a trusted authority/);
  await assertFails({ type, url, tls: { ...legacy, minVersion: "TLSv1.2" } }, /no TLS version in common/);
});

test("tls.groups limits the key exchange", async (t) => {
  const url = await serve(t, { ...authority.issue(), ecdhCurve: "P-384" });
  await assertPasses({ type, url, tls: { ...tls, groups: ["X25519", "P-384"] } });
  await assertFails({ type, url, tls: { ...tls, groups: ["X25519"] } }, /refused the TLS handshake.*groups/);
});
