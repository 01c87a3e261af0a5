import assert from "node:assert/strict";
import { createServer } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { freePort, listen, until } from "../../../test/support/basics.ts";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";

const type = "http";
const serve = async (t, handler) => `http://127.0.0.1:${await listen(t, createServer(handler))}`;
const reply = (t, body, headers = {}, status = 200) =>
  serve(t, (_, response) => response.writeHead(status, headers).end(body));
const redirect = (t, location, status = 302) => reply(t, "", { location }, status);

async function raw(t, bytes) {
  const server = createTcpServer((socket) => socket.on("error", () => {}).once("data", () => socket.end(bytes)));
  return `http://127.0.0.1:${await listen(t, server)}`;
}

async function echo(request, response) {
  response.end(
    JSON.stringify({ method: request.method, url: request.url, body: await text(request), ...request.headers }),
  );
}

const sees = (json) => ({ body: { json } });
const absent = { exists: false };

test("sends the method, headers and body", async (t) => {
  const url = await serve(t, echo);
  await assertPasses({
    type,
    url: `${url}/é?q=1#x`,
    method: "delete",
    body: "grüß",
    headers: { "X-Count": 3, Host: "shop.test" },
    expect: sees({
      "$.method": "DELETE",
      "$.url": "/%C3%A9?q=1",
      "$.body": "grüß",
      "$['x-count']": "3",
      "$.host": "shop.test",
    }),
  });
  await assertPasses({
    type,
    url,
    json: { a: 1 },
    auth: { bearer: "a-long-token\n" },
    expect: sees({
      "$.method": "POST",
      "$.body": '{"a":1}',
      "$['content-type']": "application/json",
      "$.authorization": "Bearer a-long-token",
    }),
  });
});

test("reports every unmet condition, with its parts", async (t) => {
  const url = await reply(
    t,
    '{"depth":412}',
    { "x-a": ["1", "2"], "x-name": Buffer.from("é").toString("latin1") },
    503,
  );
  const expect = {
    headers: { "X-A": "1, 2", "x-b": absent, constructor: absent },
    ...sees({ "$.depth": { lt: 100 } }),
  };
  const result = await assertFails(
    { type, url, expect },
    "status: expected 2xx, got 503 Service Unavailable; body $.depth: expected less than 100, got 412",
  );
  assert.deepEqual(result.failures[1], {
    check: `GET ${url}/`,
    message: "body $.depth: expected less than 100, got 412",
    place: "body $.depth",
    expected: "less than 100",
    seen: "412",
  });
  assert.equal(result.timeSensitive, undefined);
  await assertPasses({ type, url, expect: { status: "503" } });
});

test("a redirect's cookie reaches the next hop, but not the next run", async (t) => {
  let logins = 0;
  const url = await serve(t, (request, response) => {
    if (request.headers.cookie === "theme=dark; id=new") return response.end();
    logins++;
    response
      .writeHead(302, { "set-cookie": ["id=new; Path=/", "other=1; Domain=example.com"], location: "/app" })
      .end();
  });
  const check = { type, url, headers: { cookie: "id=old; theme=dark" }, expect: { url: `${url}/app` } };
  await assertPasses(check);
  await assertPasses(check);
  assert.equal(logins, 2);
});

test("credentials follow a redirect on the same origin only", async (t) => {
  const other = await serve(t, echo);
  const url = await serve(t, (request, response) =>
    request.url === "/echo"
      ? echo(request, response)
      : response.writeHead(302, { location: request.url === "/away" ? other : "echo" }).end(),
  );
  const check = {
    type,
    auth: { username: "ann", password: "s3cret-1" },
    headers: { "x-custom": "mine", cookie: "a=1" },
  };
  await assertPasses({
    ...check,
    url,
    expect: sees({ "$.authorization": { startsWith: "Basic " }, "$['x-custom']": "mine" }),
  });
  await assertPasses({
    ...check,
    url: `${url}/away`,
    expect: sees({ "$.authorization": absent, "$['x-custom']": absent, "$.cookie": absent }),
  });
});

test("redirects change the method as browsers do, and are limited", async (t) => {
  const target = await serve(t, echo);
  for (const [status, method, body] of [
    [301, "GET", ""],
    [302, "GET", ""],
    [303, "GET", ""],
    [307, "POST", "x"],
    [308, "POST", "x"],
  ]) {
    await assertPasses({
      type,
      url: await redirect(t, target, status),
      body: "x",
      expect: sees({ "$.method": method, "$.body": body }),
    });
  }
  const url = await redirect(t, "/");
  await assertFails({ type, url }, /^more than 10 redirects/);
  await assertFails({ type, url, followRedirects: false }, /got 302 Found/);
  await assertPasses({ type, url, expect: { status: 302, headers: { location: "/" } } });
  await assertFails({ type, url: await redirect(t, "mailto:ops@example.com") }, /not an http or https address/);
});

test("credentials in the URL are sent decoded, and are shown nowhere", async (t) => {
  const url = `${(await serve(t, echo)).replace("//", "//user:p%40ss@")}/?api_key=query-secret`;
  const basic = Buffer.from("user:p@ss").toString("base64");
  await assertPasses({ type, url, expect: sees({ "$.authorization": `Basic ${basic}` }) });
  const shown = JSON.stringify(await assertFails({ type, url, expect: { body: "other" } }, /expected "other"/));
  for (const secret of ["p%40ss", "p@ss", basic, "query-secret"]) assert.ok(!shown.includes(secret), shown);
});

test("a false Content-Encoding matters only to a body check", async (t) => {
  const url = await reply(t, "plain text", { "content-encoding": "gzip" });
  await assertPasses({ type, url });
  await assertFails({ type, url, expect: { body: { contains: "plain" } } }, /declared as gzip, but cannot be decoded/);
});

test("every advertised encoding is decoded, up to the limit", async (t) => {
  await assertPasses({
    type,
    url: await serve(t, echo),
    expect: sees({ "$['accept-encoding']": "gzip, deflate, br" }),
  });
  const twice = (body) => brotliCompressSync(gzipSync(body, { level: 0 }));
  for (const [encoding, compress] of [
    ["GZIP", gzipSync],
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["br", brotliCompressSync],
    ["gzip, br", twice],
  ]) {
    const url = await reply(t, compress("a".repeat(5000)), { "content-encoding": encoding });
    await assertPasses({ type, url, expect: { body: { length: 5000 } } });
    await assertFails(
      { type, url, maxBodySize: "4KiB", expect: { body: { length: 5000 } } },
      /decompressed body is larger than the limit of 4096/,
    );
  }
});

test("the declared charset is honoured", async (t) => {
  const gbk = Buffer.from("d5fdb3a3", "hex");
  for (const [body, contentType, contains] of [
    [gbk, "text/html; charset=GBK", "正常"],
    [Buffer.concat([Buffer.from('<meta charset="gb2312">'), gbk]), "text/html", "正常"],
    [Buffer.from([0x80, 0xe9]), 'text/plain; charset="ISO-8859-1"', "€é"],
    [Buffer.from("\ufeff正常", "utf16le"), "text/plain", "正常"],
    ["正常", "text/plain; charset=nonsense", "正常"],
  ]) {
    await assertPasses({
      type,
      url: await reply(t, body, { "content-type": contentType }),
      expect: { body: { contains } },
    });
  }
  await assertPasses({ type, url: await reply(t, '\ufeff{"a":1}'), expect: sees({ "$.a": 1 }) });
});

test("large headers pass, up to the stated limit", async (t) => {
  await assertPasses({ type, url: await reply(t, "", { "x-big": "a".repeat(20_000) }) });
  await assertFails(
    { type, url: await reply(t, "", { "x-big": "a".repeat(70_000) }) },
    /larger than the limit of 64 KiB/,
  );
});

test("a control byte in a header is named, and can be tolerated", async (t) => {
  const url = await raw(t, "HTTP/1.1 200 OK\r\nSet-Cookie: a=\x01b\r\nContent-Length: 0\r\n\r\n");
  await assertFails({ type, url }, /control byte 0x01 in the header Set-Cookie; lenientHeaders/);
  await assertPasses({ type, url, lenientHeaders: true });
});

test("a body that never ends stops a check at the headers, the size limit or the deadline", async (t) => {
  let open = 0;
  const url = await serve(t, (request, response) => {
    open++;
    response
      .on("close", () => open--)
      .writeHead(request.url === "/broken" ? 500 : 200)
      .write("x".repeat(3000));
  });
  const expect = { body: { contains: "x" } };
  await assertPasses({ type, url });
  await assertFails({ type, url, expect, maxBodySize: 2000 }, /larger than the limit of 2000 bytes/);
  const late = await assertFails({ type, url, expect }, /^timed out after 1s while reading the body/, {
    timeout: 1000,
  });
  assert.equal(late.timeSensitive, true);
  await assertFails({ type, url: `${url}/broken`, expect }, "status: expected 2xx, got 500 Internal Server Error");
  await until("the connections to close", () => open === 0);
});

test("each run opens its own connection", async (t) => {
  const sockets = new Set();
  const url = await serve(t, (request, response) => {
    sockets.add(request.socket);
    response.writeHead(200, { connection: "keep-alive" }).end();
  });
  for (let run = 0; run < 3; run++) await assertPasses({ type, url });
  assert.equal(sockets.size, 3);
});

test("unusual but valid answers pass, and broken ones are explained", async (t) => {
  const expect = { body: "ok" };
  await assertPasses({ type, expect, url: await raw(t, "HTTP/1.0 200\r\n\r\nok") });
  await assertPasses({
    type,
    expect,
    url: await raw(t, "HTTP/1.1 103 Early Hints\r\n\r\nHTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok\r\nextra"),
  });
  await assertPasses({
    type,
    expect: { status: 101 },
    url: await raw(t, "HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n"),
  });
  await assertFails(
    { type, expect, url: await raw(t, "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nok") },
    /broke off after 2 bytes/,
  );
  await assertFails(
    { type, expect, url: await raw(t, "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\nzz") },
    /broke off/,
  );
  await assertFails({ type, url: await raw(t, "SSH-2.0-OpenSSH\r\n") }, /did not answer in HTTP/);
  await assertFails({ type, url: await raw(t, "") }, /closed the connection without a response/);
  await assertFails(
    { type, url: await serve(t, ({ socket }) => socket.resetAndDestroy()) },
    /^connection reset by 127.0.0.1:\d+$/,
  );
  await assertFails({ type, url: await serve(t, () => {}) }, /^timed out after 1s while waiting for a response/, {
    timeout: 1000,
  });
  const port = await freePort();
  await assertFails({ type, url: `http://127.0.0.1:${port}` }, `connection refused by 127.0.0.1:${port}`);
});

test("an IPv6 literal works", async (t) => {
  const port = await listen(t, createServer(echo), "::1").catch(() => t.skip("this machine has no IPv6"));
  if (port) await assertPasses({ type, url: `http://[::1]:${port}`, expect: sees({ "$.host": `[::1]:${port}` }) });
});

test("a failure on time alone is marked, and gives the phases", async (t) => {
  const url = await reply(t, "ok");
  const slow = { durationMs: { lt: 0 }, tlsMs: 0, firstByteMs: { gte: 0 } };
  const result = await assertFails(
    { type, url, expect: slow },
    /^durationMs: expected less than 0, got [\d.]+ \(dnsMs 0, connectMs \d+, tlsMs 0, firstByteMs \d+, downloadMs 0\)$/,
  );
  assert.equal(result.timeSensitive, true);
  assert.equal((await runCheck({ type, url, expect: { ...slow, status: 204 } })).timeSensitive, undefined);
});

test("evidence holds the response, capped and without cookies", async (t) => {
  const body = gzipSync(`database is down, session abcdef0123456789 ${"x".repeat(100_000)}`);
  const url = await reply(
    t,
    body,
    { "set-cookie": "id=abcdef0123456789", "content-encoding": "gzip", "x-request-id": "r1" },
    500,
  );
  const { evidence } = await assertFails({ type, url, expect: { body: { contains: "fine" } } }, /got 500/);
  assert.match(
    evidence.content,
    /500 Internal Server Error\nset-cookie: \[redacted\]\n.*x-request-id: r1.*database is down/s,
  );
  assert.doesNotMatch(evidence.content, /abcdef/);
  assert.ok(evidence.content.length <= 16 * 1024);
});

test("mistakes in the options are refused at their key", () => {
  const url = "http://127.0.0.1/";
  assert.match(refusalOf({ type, url: "shop.example.com" }), /^url: .*starts with http/);
  assert.match(refusalOf({ type, url, headers: { a: "1\r\nb: 2" } }), /^headers.a: .*line break/);
  assert.match(refusalOf({ type, url, headers: { "a b": "1" } }), /^headers.a b: .*not a header name/);
  assert.match(refusalOf({ type, url, body: "x", json: 1 }), /^json: give either/);
  assert.match(refusalOf({ type, url, auth: { password: "only-this" } }), /^auth: give either/);
  assert.match(refusalOf({ type, url, maxBodySize: "1GiB" }), /^maxBodySize: .*64MiB/);
  assert.match(refusalOf({ type, url, method: "HEAD", expect: { body: "x" } }), /^expect.body: /);
  assert.match(refusalOf({ type, url, expect: { status: { below: 1 } } }), /^expect.status: Unrecognized key/);
});

test("a body in many pieces is put together, and header names go out capitalized", async (t) => {
  const pieces = Array.from({ length: 500 }, (_, index) => `${index},`);
  const url = await serve(t, ({ rawHeaders }, response) => {
    for (const piece of pieces) response.write(piece);
    response.end(rawHeaders.find((name) => /length/i.test(name)));
  });
  await assertPasses({ type, url, body: "x", expect: { body: `${pieces.join("")}Content-Length` } });
});

test("a response is read in whatever pieces it comes", async (t) => {
  const answer =
    "HTTP/1.1 100 Go on\r\n\r\nHTTP/1.1 200 OK\nX A: 1\r\n 2\r\nTransfer-Encoding: chunked\r\n\r\n1;x\r\no\r\n1\nk\n0\r\n";
  const server = createTcpServer({ noDelay: true }, async (socket) => {
    socket.on("error", () => {});
    for (const byte of answer) await new Promise((resolve) => socket.write(byte, () => setImmediate(resolve)));
  });
  await assertPasses({ type, url: `http://127.0.0.1:${await listen(t, server)}`, expect: { body: "ok" } });
});

test("untidy answers pass, and ambiguous ones need lenientHeaders", async (t) => {
  const expect = { body: "ok" };
  const withLine = (line) => raw(t, `HTTP/1.1 200 OK\r\n${line}\r\nContent-Length: 2\r\n\r\nok`);
  for (const line of ["Content-Length: 2", "X Frame: deny"])
    await assertPasses({ type, expect, url: await withLine(line) });
  for (const line of ["Content-Length: 1", "Content-Length: many", "no colon"]) {
    const url = await withLine(line);
    await assertFails({ type, url }, /^malformed response .*lenientHeaders/);
    await assertPasses({ type, url, expect, lenientHeaders: true });
  }
  await assertPasses({ type, url: await raw(t, "HTTP/1.1 200 OK\r\n") });
  await assertFails({ type, url: await raw(t, "HTTP/1.1 20") }, /its status line is "HTTP\/1.1 20"/);
  for (const body of [gzipSync("ok").subarray(0, -8), Buffer.concat([gzipSync("ok"), Buffer.from("\r\n")])]) {
    await assertPasses({ type, expect, url: await reply(t, body, { "content-encoding": "gzip" }) });
  }
});

test("a body that ends with the connection is not whole after a reset", async (t) => {
  const server = createTcpServer((socket) =>
    socket.once("data", () =>
      socket.write("HTTP/1.0 200 OK\r\n\r\nok", () => setImmediate(() => setImmediate(() => socket.resetAndDestroy()))),
    ),
  );
  const url = `http://127.0.0.1:${await listen(t, server)}`;
  await assertFails({ type, url, expect: { body: "ok" } }, /broke off after 2 bytes/);
});

test("a redirect to the name in Host stays on the backend, with its credentials and cookies", async (t) => {
  const url = await serve(t, (request, response) =>
    request.url === "/"
      ? response
          .writeHead(302, { location: "http://shop.localhost/start", "set-cookie": "id=1; Domain=shop.localhost" })
          .end()
      : echo(request, response),
  );
  const seen = sees({ "$.host": "shop.localhost", "$.cookie": "id=1", "$['x-custom']": "mine" });
  const headers = { host: "shop.localhost", "x-custom": "mine" };
  await assertPasses({ type, url, headers, expect: { url: "http://shop.localhost/start", ...seen } });
});
