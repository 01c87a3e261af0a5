// Gives the same odd servers to curl and to the http check. Where curl gets an answer, the check must see the same
// status, body and X-Note header. Where curl fails, so must the check. docs/reference/checks.md lists the deliberate differences.
import assert from "node:assert/strict";
import { execFile, execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createSecureServer } from "node:http2";
import { createServer as createHttpsServer } from "node:https";
import { createServer } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { createServer as createTlsServer } from "node:tls";
import { listen, needs, scratchDir } from "../support/basics.ts";
import { createAuthority } from "../support/certificates.ts";
import { runCheck } from "../support/checks.ts";
import { ANSWERS, bytes, header } from "../support/odd-answers.ts";

const withCurl = needs("curl");

/** What curl saw, or why it failed. It is given a check's keys, and further arguments. */
async function askCurl({ url, method, body, headers = {}, auth, tls = {} }, more) {
  const dir = scratchDir({ ca: tls.ca ?? "", body: "" });
  const args = [
    ["-q", "-sS", "--noproxy", "*", "--max-time", "20", "--location", "--compressed", "--cookie", "", "--globoff"],
    ["--output", join(dir, "body"), "--write-out", "%{response_code}\n%header{x-note}"],
    method === "HEAD" ? ["--head"] : method ? ["--request", method] : [],
    body === undefined ? [] : ["--data-binary", body],
    Object.entries(headers).flatMap(([name, value]) => ["--header", `${name}: ${value}`]),
    auth ? ["--user", `${auth.username}:${auth.password}`] : [],
    tls.ca ? ["--cacert", join(dir, "ca")] : [],
    more,
    url,
  ].flat();
  const env = { PATH: process.env.PATH, LC_ALL: "C.UTF-8" };
  const [error, output, complaint] = await new Promise((resolve) =>
    execFile("curl", args, { env }, (...all) => resolve(all)),
  );
  if (error) return { failure: complaint.trim() };
  const [status, note] = output.split("\n");
  return { status: Number(status), note, body: readFileSync(join(dir, "body"), "utf8") };
}

/**
 * `curl` holds further arguments. `differs` marks a deliberate difference, and gives what the check does instead: a
 * pattern for its failure, or conditions that it meets.
 */
async function compare({ curl = [], differs, ...keys }) {
  const run = (expect) => runCheck({ type: "http", followRedirects: true, ...keys, expect });
  const anything = { status: { gte: 100 }, ...(keys.method !== "HEAD" && { body: { exists: true } }) };
  if (differs instanceof RegExp) assert.match((await run(anything)).message, differs);
  else if (differs) assert.equal((await run(differs)).message, "");

  const { failure, status, note, body } = await askCurl(keys, curl);
  const same = { status, ...(anything.body && { body }), ...(note && { headers: { "x-note": note } }) };
  const result = await run(failure ? anything : same);
  const agree = result.status === (failure ? "fail" : "pass");
  assert.equal(
    agree,
    !differs,
    `curl: ${failure ?? `${status} ${JSON.stringify(body)}`}; check: ${result.message || "pass"}`,
  );
}

const answering = (answer) => (socket) => socket.on("error", () => {}).once("data", () => socket.end(bytes(answer)));

for (const [kind, cases] of Object.entries(ANSWERS)) {
  for (const [name, answer, keys] of cases) {
    test(`${kind}: ${name}`, withCurl, async (t) => {
      await compare({ url: `http://127.0.0.1:${await listen(t, createServer(answering(answer)))}/`, ...keys });
    });
  }
}

/** Redirects as the headers in `hops` say, one after the other, and then tells what it was asked. */
function site(name, hops) {
  return async (request, response) => {
    const { method, url, headers } = request;
    const body = await text(request);
    const hop = hops()[/^\/hop\/(\d+)$/.exec(url)?.[1]];
    if (hop) return response.writeHead(hop.status ?? 302, hop).end();
    const host = (headers.host ?? headers[":authority"]).replace(/:\d+$/, "").toLowerCase();
    const cookies = headers.cookie?.split("; ").sort();
    const path = url.replace(/%[\da-f]{2}/g, (escape) => escape.toUpperCase());
    response.end(JSON.stringify([name, method, host, path, body, cookies, headers.authorization, headers["x-key"]]));
  };
}

const to = (location, more = {}) => ({ location, ...more });
const setting = (...cookies) => [to("/hop/end", { "set-cookie": cookies })];
const chain = (length) => Array.from({ length }, (_, n) => to(`/hop/${n + 1}`));
const auth = { username: "ann", password: "s3cret-1" };
const SHOP = { headers: { Host: "shop.localhost:PORT" }, curl: ["--resolve", "shop.localhost:PORT:127.0.0.2"] };

/**
 * The request goes to a backend at 127.0.0.2:PORT, which also listens on OTHER. Every name leads to another server, at
 * 127.0.0.1:PORT.
 */
const JOURNEYS = {
  redirects: [
    ...[300, 301, 302, 303, 307, 308].map((status) => [
      `POST and ${status}`,
      [to("/end", { status })],
      { body: "a=1" },
    ]),
    ["PUT and 307", [to("/end", { status: 307 })], { method: "PUT", body: "a=1" }],
    ["HEAD and 303", [to("/end", { status: 303 })], { method: "HEAD" }],
    ["201 with a location", [to("/end", { status: 201 })]],
    ["305 with a location", [to("/end", { status: 305 })], { differs: { status: 305 } }],
    ["no location", [{}]],
    ["an empty location", [to("")]],
    ["two locations", [to(["/first", "/second"])]],
    ["a relative path", [to("../a/./b/../c")]],
    ["only a query", [to("?page=2")]],
    ["an empty query", [to("/end?")]],
    ["a fragment", [to("/end#top")]],
    ["no scheme", [to("//127.0.0.1:PORT/end")]],
    ["a scheme in capitals", [to("HTTP://127.0.0.1:PORT/end")]],
    ["no path", [to("http://127.0.0.1:PORT")]],
    ["a space", [to("/the end")]],
    ["UTF-8", [to("/b\xc3\xbccher")]],
    ["Latin-1", [to("/b\xfccher")]],
    ["a stray percent sign", [to("/100%")]],
    ["a backslash", [to("/a\\b")], { differs: { body: { contains: '"/a/b"' } } }],
    ["credentials in the location", [to("http://bob:p%40ss@127.0.0.2:PORT/hop/1"), to("/end")]],
    ["another scheme", [to("mailto:ops@example.com")]],
    ["ten in a row", chain(10)],
    ["eleven in a row", chain(11), { differs: /more than 10 redirects/ }],
    ["a loop", [to("/hop/0")]],
    ["a password, on the same origin", [to("/end")], { auth, headers: { "X-Key": "k" } }],
    ["a password, to another host", [to("http://127.0.0.1:PORT/end")], { auth }],
    ["a password, to another port", [to("http://127.0.0.2:OTHER/end")], { auth }],
    [
      "a custom header, to another host",
      [to("http://127.0.0.1:PORT/end")],
      { headers: { "X-Key": "k" }, differs: { body: { endsWith: "null]" } } },
    ],
  ],
  cookies: [
    ["several", setting("a=1", "b=2; HttpOnly; SameSite=Strict")],
    ["one set twice", setting("a=1", "a=2")],
    ["quotes, spaces and commas", setting('a="1 2"', "b=x,y z", "c=")],
    ["UTF-8", setting("a=\xc3\xbc")],
    ["paths", setting("a=1; Path=/hop/end", "b=2; Path=/ho", "c=3; Path=/")],
    ["the default path", [to("/end", { "set-cookie": "a=1" })]],
    [
      "expired ones",
      setting("a=1; Path=/; Max-Age=0", "b=2; Path=/; Expires=Thu, 01-Jan-1970 00:00:01 GMT", "c=3; Path=/"),
    ],
    ["an unreadable date", setting("a=1; Path=/; Expires=soon")],
    ["one that is deleted", [to("/hop/1", { "set-cookie": "a=1; Path=/" }), ...setting("a=; Path=/; Max-Age=0")]],
    ["the address as the domain", setting("a=1; Path=/; Domain=127.0.0.2")],
    ["a foreign domain", setting("a=1; Path=/; Domain=example.com")],
    ["to another host", [to("http://127.0.0.1:PORT/end", { "set-cookie": "a=1; Path=/" })]],
    ["to another port", [to("http://127.0.0.2:OTHER/end", { "set-cookie": "a=1; Path=/" })]],
  ],
  "a pinned Host": [
    ["no redirect", [], SHOP],
    ["a relative redirect", [to("/end")], SHOP],
    ["a redirect to the name", [to("http://shop.localhost:PORT/end")], SHOP],
    ["to the name in capitals, and on", [to("http://SHOP.localhost:PORT/hop/1"), to("/end")], SHOP],
    [
      "to the name on another port",
      [to("http://shop.localhost:OTHER/end")],
      { ...SHOP, curl: ["--resolve", "shop.localhost:OTHER:127.0.0.2"] },
    ],
    [
      "to the name without the backend's port",
      [to("http://shop.localhost/end")],
      { headers: { Host: "shop.localhost" }, curl: ["--connect-to", "shop.localhost:80:127.0.0.2:PORT"] },
    ],
    ["to the address on another port", [to("http://127.0.0.2:OTHER/end")], SHOP],
    ["to another name", [to("http://login.localhost:PORT/end")], SHOP],
    ["to another name and back", [to("http://login.localhost:PORT/hop/1"), to("http://shop.localhost:PORT/end")], SHOP],
    ["a cookie for the name", setting("a=1; Path=/; Domain=shop.localhost"), SHOP],
    ["a cookie for a name without dots", setting("a=1; Path=/; Domain=intranet"), { headers: { Host: "intranet" } }],
    [
      "to the name, where curl has only the header",
      [to("http://shop.localhost:PORT/end")],
      { headers: SHOP.headers, differs: { body: { contains: "backend" } } },
    ],
  ],
};

for (const [kind, cases] of Object.entries(JOURNEYS)) {
  for (const [name, hops, { differs, ...keys } = {}] of cases) {
    test(`${kind}: ${name}`, withCurl, async (t) => {
      const filled = (value) => JSON.parse(JSON.stringify(value).replaceAll("PORT", port).replaceAll("OTHER", other));
      const server = (role) => createHttpServer(site(role, () => filled(hops)));
      const port = await listen(t, server("front"));
      const other = await listen(t, server("backend, other port"), "127.0.0.2");
      const backend = server("backend");
      await new Promise((resolve) => backend.listen(port, "127.0.0.2", resolve));
      t.after(() => backend.close().closeAllConnections());
      await compare({ url: `http://127.0.0.2:${port}/hop/0`, differs, ...filled(keys) });
    });
  }
}

const root = createAuthority();
const issuing = createAuthority({ name: "Issuing", issuer: root });
const leaf = issuing.issue({ hosts: ["127.0.0.1", "xn--bcher-kva.localhost", "*.shop.localhost"] });
const identity = { key: leaf.key, cert: leaf.cert + issuing.cert };
const echo = site("secure", () => []);
const https = (options) => () => createHttpsServer({ ...identity, ...options }, echo);
const http2 = (options) => () => createSecureServer({ ...identity, ...options }, echo);
const byProtocol = (socket) => answering(socket.alpnProtocol === "http/1.1" ? header() : "\0queue")(socket);

const SECURE = [
  ["the root is trusted", https()],
  ["the intermediate is trusted", https(), { ca: issuing.cert }],
  ["the server's own certificate is trusted", https(), { ca: leaf.cert }],
  ["another authority is trusted", https(), { ca: createAuthority({ name: "Other" }).cert }],
  ["the intermediate is left out", https({ cert: leaf.cert })],
  ["it has expired", https(root.issue({ days: -1 }))],
  ["an international name", https(), { host: "bücher.localhost" }],
  ["a wildcard", https(), { host: "www.shop.localhost" }],
  ["a name too deep for the wildcard", https(), { host: "a.b.shop.localhost" }],
  ["TLS 1.2", https({ maxVersion: "TLSv1.2" })],
  ["a port shared by ALPN", () => createTlsServer({ ...identity, ALPNProtocols: ["queue/1", "http/1.1"] }, byProtocol)],
  ["HTTP/2 and HTTP/1.1", http2({ allowHTTP1: true })],
  ["only HTTP/2", http2()],
  ["only HTTP/2, with a body", http2(), { body: "a=1", auth }],
  ["no HTTP at all", () => createTlsServer({ ...identity, ALPNProtocols: ["queue/1"] }, byProtocol)],
];

for (const [name, create, { ca = root.cert, host = "127.0.0.1", ...keys } = {}] of SECURE) {
  test(`https: ${name}`, withCurl, async (t) => {
    await compare({ url: `https://${host}:${await listen(t, create())}/`, tls: { ca }, ...keys });
  });
}

for (const name of ["127.0.0.1", "127.0.0.9"]) {
  test(`https: a device with only the common name ${name}`, { ...withCurl, ...needs("openssl") }, async (t) => {
    const cwd = scratchDir();
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj";
    execFileSync("openssl", [...request.split(" "), `/CN=${name}`], { cwd, stdio: "ignore" });
    const [key, cert] = ["key", "cert"].map((file) => readFileSync(join(cwd, file), "utf8"));
    await compare({ url: `https://127.0.0.1:${await listen(t, https({ key, cert })())}/`, tls: { ca: cert } });
  });
}
