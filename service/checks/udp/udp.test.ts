import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { test } from "node:test";
import dns2 from "dns2";
import { assertFails, assertPasses, refusalOf } from "../../../test/support/checks.ts";

async function bound(t, socket) {
  await once(socket.bind(0, "127.0.0.1"), "listening");
  t.after(() => socket.close());
  return { type: "udp", host: "127.0.0.1", port: socket.address().port };
}

test("judges a name server's reply to some bytes", async (t) => {
  const check = await bound(
    t,
    dns2.createUDPServer((query, send) => send(dns2.Packet.createResponseFromRequest(query))),
  );
  const send = { hex: "beef 0100 0001 0000 0000 0000 04 74657374 00 0001 0001" };
  await assertPasses({ ...check, send, expect: { responseHex: { startsWith: "beef8" } } });
  await assertFails(
    { ...check, send, expect: { response: { contains: "pong" } } },
    /^response: expected text containing "pong"/,
  );
});

test("a lost datagram is sent again", async (t) => {
  const socket = createSocket("udp4");
  socket.once("message", () => socket.on("message", (data, from) => socket.send(data, from.port, from.address)));
  await assertPasses({ ...(await bound(t, socket)), send: "grüß", expect: { response: "grüß" } });
});

test("silence fails only a check that expects a reply, and a refusal fails any", async (t) => {
  const check = await bound(t, createSocket("udp4"));
  await assertPasses({ ...check, quiet: "20ms" });
  await assertFails({ ...check, expect: { response: { exists: true } } }, /while waiting for a reply/, {
    timeout: 100,
  });
  // A connected socket is closed to everyone else.
  const closed = createSocket("udp4");
  const { port } = await bound(t, closed);
  await once((closed.connect(check.port, "127.0.0.1"), closed), "connect");
  await assertFails({ ...check, port, quiet: "10s" }, `nothing listens on UDP at 127.0.0.1:${port}`);
  assert.equal(refusalOf({ ...check, send: "x".repeat(70_000) }), "send: a datagram holds at most 65507 bytes");
});
