import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { test } from "node:test";
import { WebSocketServer } from "ws";
import { listen } from "../../../test/support/basics.ts";
import { localCertificate } from "../../../test/support/certificates.ts";
import { assertFails, assertPasses, refusalOf, runCheck } from "../../../test/support/checks.ts";

const type = "websocket";

async function serve(t, onConnection, { server = createServer(), ...options } = {}) {
  new WebSocketServer({ server, ...options }).on("connection", onConnection);
  return `ws://127.0.0.1:${await listen(t, server)}`;
}

function greetAndEcho(socket) {
  socket.send("welcome");
  socket.on("message", (data, isBinary) => socket.send(`echo of ${isBinary ? "bytes" : "text"}: ${data}`));
}

test("judges the first message, or the first that contains `until`, and says goodbye", async (t) => {
  const closings = [];
  const url = await serve(t, (socket) => (closings.push(once(socket, "close")), greetAndEcho(socket)));
  await assertPasses({ type, url });
  await assertPasses({ type, url, send: "hi", until: "echo", expect: { response: "echo of text: hi" } });
  await assertPasses({ type, url, send: { hex: "6869" }, until: "echo", expect: { response: "echo of bytes: hi" } });
  await assertFails({ type, url, send: "hi", expect: { response: "hi" } }, 'response: expected "hi", got "welcome"');
  assert.deepEqual(
    (await Promise.all(closings)).map(([code]) => code),
    [1000, 1000, 1000, 1000],
  );
});

test("speaks TLS, and sends credentials, headers and subprotocols", async (t) => {
  const { ca, ...certificate } = localCertificate();
  const tell = (socket, { headers }) => socket.send(`${socket.protocol} ${headers.origin} ${headers.authorization}`);
  const url = (await serve(t, tell, { server: createSecureServer(certificate) })).replace("ws", "wss");
  const check = {
    type,
    url,
    protocols: "chat",
    headers: { Origin: "https://shop.test" },
    auth: { bearer: "ws-token" },
  };
  await assertPasses({ ...check, tls: { ca }, expect: { response: "chat https://shop.test Bearer ws-token" } });
  await assertFails(check, /is not from a trusted authority/);
});

test("a failure says what happened", async (t) => {
  const expect = { response: { exists: true } };
  const plain = `ws://127.0.0.1:${await listen(
    t,
    createServer((_, response) => response.end()),
  )}`;
  const silent = await serve(t, () => {});
  for (const [url, message, timeout] of [
    [plain, /answered 200 OK and opened no WebSocket; check the path/],
    [await serve(t, () => {}, { verifyClient: () => false }), /answered 401 Unauthorized .*; check auth/],
    [await serve(t, (socket) => socket.close(1013, "busy")), /without a reply \(code 1013, "busy"\)$/],
    [await serve(t, (socket) => socket.on("error", () => {}).send(Buffer.alloc(2 ** 20 + 1))), /larger than 1 MiB$/],
    [silent, /^timed out after/, 200],
  ]) {
    await assertFails({ type, url, expect }, message, { timeout });
  }
  const { status, message } = await runCheck({ type, url: await serve(t, (socket) => socket.close()), warn: expect });
  assert.deepEqual([status, message.split(":")[0]], ["pass", "response"]);
  assert.match(refusalOf({ type, url: "https://shop.test" }), /^url: .* ws:\/\/ or wss:\/\/$/);
});
