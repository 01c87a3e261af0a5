import assert from "node:assert/strict";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import { test } from "node:test";
import { createServer as createTlsServer } from "node:tls";
import { listen } from "../../test/support/basics.ts";
import { localCertificate } from "../../test/support/certificates.ts";
import { checkSchema } from "./registry.ts";
import { runTest } from "./run-test.ts";

const host = "127.0.0.1";

async function run(check) {
  const { status, message } = await runTest({ name: "t", timeout: 10_000, checks: [checkSchema.parse(check)] });
  return `${status} ${message}`.trim();
}

test("an unmet warn passes with a message, and an unmet expect fails without it", async (t) => {
  const port = await listen(
    t,
    createHttpServer((_, response) => response.writeHead(404).end("old")),
  );
  const http = (expect, warn) => run({ type: "http", url: `http://${host}:${port}`, expect, warn });
  assert.equal(await http({ status: 404 }, { body: "old" }), "pass");
  assert.equal(await http({ status: 404 }, { body: "new" }), 'pass body: expected "new", got "old"');
  assert.equal(await http({}, { body: "new" }), "fail status: expected 2xx, got 404 Not Found");
});

test("a body that only warn asks about cannot fail the check", async (t) => {
  const port = await listen(
    t,
    createHttpServer((_, response) => response.end("a long page")),
  );
  const check = { type: "http", url: `http://${host}:${port}`, maxBodySize: 4, warn: { body: { contains: "a" } } };
  assert.match(await run(check), /^pass the body is larger than the limit/);
});

test("a reply that only warn asks about is read", async (t) => {
  const port = await listen(
    t,
    createServer((socket) => socket.end("version 1")),
  );
  assert.match(await run({ type: "tcp", host, port, warn: { response: { contains: "2" } } }), /^pass response: /);
});

test("a certificate that will expire is a warning", async (t) => {
  const { ca, ...own } = localCertificate();
  const port = await listen(t, createTlsServer(own));
  const tls = (gte) => run({ type: "tls", host, port, tls: { ca }, warn: { daysLeft: { gte } } });
  assert.equal(await tls(0), "pass");
  assert.match(await tls(100_000), /^pass days left of certificate/);
});
