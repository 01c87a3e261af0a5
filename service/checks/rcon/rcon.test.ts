import assert from "node:assert/strict";
import { createServer } from "node:net";
import { describe, test } from "node:test";
import * as fc from "fast-check";
import { Rcon } from "rcon-client";
import { listen } from "../../../test/support/basics.ts";
import { assertFails, assertPasses, refusalOf } from "../../../test/support/checks.ts";
import { DIALECTS, frame, startRcon } from "../../../test/support/rcon.ts";
import { encodePacket, PacketDecoder } from "./packets.ts";

const { source, minecraft, ignoresMarker } = DIALECTS;
const LONG = Array.from({ length: 7300 }, (_, line) => `é ${String(line).padStart(7, "0")}\n`).join("");
const REPLIES = { list: "2 players online", long: LONG, exact: "x".repeat(8192), save: "" };
const expecting = (command, response) => ({ command, expect: { response } });

function cutAt(bytes, offsets) {
  const cuts = [0, ...offsets.map((offset) => offset % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return cuts.slice(1).map((end, index) => bytes.subarray(cuts[index], end));
}

describe("every kind of server", { concurrency: true }, () => {
  for (const [name, dialect] of Object.entries(DIALECTS)) {
    test(`${name}: short, empty and 73,000-character replies arrive whole, and a wrong password is named`, async (t) => {
      const check = await startRcon(t, dialect, REPLIES);
      const commands = ["list", "long", "save", "list"].map((command) => expecting(command, REPLIES[command]));
      assert.equal(LONG.length, 73_000);
      await assertPasses({ ...check, commands });
      await assertPasses(check);
      await assertFails({ ...check, password: "not this" }, `127.0.0.1:${check.port} refused the RCON password`);
    });
  }

  const strayBytes = Buffer.from([0, 1, 0, 0, 0, 0, 0]);
  const ODD = {
    "answers with id 0 and type 2": { reply: (_, text) => [frame(0, 2, text)] },
    "answers with the id before": { reply: (id, text) => [frame(id - 1, 0, text)] },
    "sends less than it announces": { reply: (_, text) => [frame(0, 0, `${text}....`).subarray(0, -6)] },
    "sends bytes that nothing counts": { other: (id) => [frame(id, 0, ""), frame(id, 0, ""), strayBytes] },
    "sends a packet that starts like those": { reply: (_, text) => [frame(0, 0, ""), frame(0, 0, text)] },
  };
  for (const [name, oddity] of Object.entries(ODD)) {
    test(`a server that ${name} is understood`, async (t) => {
      const replies = { players: "山田,1", map: "m".repeat(246) };
      const check = await startRcon(t, { ...ignoresMarker, ...oddity }, replies);
      await assertPasses({ ...check, commands: Object.entries(replies).map((entry) => expecting(...entry)) });
    });
  }

  test("a server that hangs within a packet fails", async (t) => {
    const check = await startRcon(t, { ...source, reply: (id) => [frame(id, 0, "abcdef").subarray(0, 15)] });
    await assertFails({ ...check, commands: "list" }, /^timed out/, { timeout: 1500 });
  });

  test("a reply that fills its last packet ends, with or without a marker", async (t) => {
    for (const dialect of [source, ignoresMarker]) {
      const check = await startRcon(t, dialect, REPLIES);
      await assertPasses({ ...check, commands: expecting("exact", REPLIES.exact) }, { timeout: 4000 });
    }
  });

  test("a pause between packets does not end a reply", async (t) => {
    const cut = (bytes) => (bytes.length > 4110 ? cutAt(bytes, [4110]) : [bytes]);
    const check = await startRcon(t, minecraft, { status: `${"x".repeat(4096)}ERROR` }, { cut, pauseMs: 1200 });
    await assertFails({ ...check, commands: expecting("status", { not: { contains: "ERROR" } }) }, /not containing/);
  });
});

test("an independent client agrees with the test server", async (t) => {
  for (const dialect of [source, minecraft]) {
    const { host, port, password } = await startRcon(t, dialect, REPLIES);
    const client = await Rcon.connect({ host, port, password, timeout: 30_000 });
    assert.equal(await client.send("list"), REPLIES.list);
    assert.equal(await client.send("save"), "");
    // It does not reassemble, so it gives the first packet.
    assert.equal(await client.send("exact"), "x".repeat(4096));
    await client.end();
  }
  const { host, port } = await startRcon(t, minecraft);
  await assert.rejects(Rcon.connect({ host, port, password: "not this", timeout: 30_000 }), /Authentication failed/);
});

test("a failure names the command, and never the password", async (t) => {
  const check = await startRcon(t, source, { ...REPLIES, leak: "rcon_password is correct horse" }, { host: "::1" });
  await assertFails(
    { ...check, commands: ["save", expecting("list", { startsWith: "0 " }), expecting("leak", "")] },
    'response to "list": expected text starting with "0 ", got "2 players online"; ' +
      'response to "leak": expected "", got "rcon_password is [redacted]"',
  );
  assert.match(refusalOf({ ...check, commands: [{ command: "x".repeat(5000) }] }), /at most 4086 bytes/);
});

test("a server that hangs up on the marker works without it", async (t) => {
  const check = await startRcon(t, { ...source, other: () => ["close"] }, REPLIES);
  const list = expecting("list", REPLIES.list);
  await assertPasses({ ...check, commands: [list] });
  await assertFails({ ...check, commands: [list, list] }, /set endMarker: false/);
  await assertPasses({ ...check, commands: [list, list], endMarker: false });
});

test("a broken server is a failure with its cause", async (t) => {
  const answering = async (reply) => ({ ...(await startRcon(t, { ...source, reply })), commands: "list" });
  await assertFails(await answering(() => ["close"]), /closed the connection before it had answered "list"/);
  await assertFails(await answering((id) => [frame(id, 0, "abc").subarray(0, 13), "close"]), /middle of a packet/);
  await assertFails(await answering((id) => [frame(id, 0, "x".repeat(4096)), "close"]), /closed|reset/);
  await assertFails(await answering((id) => source.reply(id, "x".repeat(2 ** 20 + 1))), /larger than 1 MiB/);
  await assertFails(await answering(() => [frame(-1, 2, "")]), /refused to run "list"/);
  await assertFails({ ...(await answering(() => [])) }, /^timed out after 1s while/, { timeout: 1000 });
  const web = createServer((socket) => socket.on("error", () => {}).write("HTTP/1.1 400 Bad Request\r\n"));
  await assertFails({ ...(await answering()), port: await listen(t, web) }, /does not speak RCON/);
});

const offsets = fc.array(fc.nat(), { maxLength: 8 });

test("property: packets survive any split of their bytes", async () => {
  const body = fc.uint8Array({ maxLength: 300 }).map((bytes) => Buffer.from(bytes));
  const packets = fc.array(fc.record({ id: fc.integer(), type: fc.integer(), body }, { noNullPrototype: true }));
  const property = fc.property(packets, offsets, (sent, cuts) => {
    const bytes = Buffer.concat(sent.map(encodePacket));
    assert.deepEqual(bytes, Buffer.concat(sent.map(({ id, type, body }) => frame(id, type, body))));
    const decoder = new PacketDecoder();
    const received = [];
    for (const piece of cutAt(bytes, cuts)) {
      decoder.add(piece);
      for (let packet; (packet = decoder.next());) received.push(packet);
    }
    assert.deepEqual(received, sent);
    assert.equal(decoder.midPacket, false);
  });
  await fc.assert(property, { seed: 1, numRuns: 300 });
});

test("property: a length is refused, awaited or consumed exactly", async () => {
  const lengths = fc.oneof(fc.integer({ min: -2, max: 40 }), fc.integer());
  const property = fc.property(lengths, fc.uint8Array({ maxLength: 40, size: "max" }), (length, rest) => {
    const decoder = new PacketDecoder();
    decoder.add(Buffer.concat([Buffer.from(Int32Array.of(length).buffer), rest]));
    const packet = decoder.next();
    if (length < 10 || length > 2 ** 20 + 10) assert.equal(packet, "malformed");
    else assert.equal(packet?.body.length, rest.length < length ? undefined : length - 10);
  });
  await fc.assert(property, { seed: 2, numRuns: 500 });
});

test("property: any reply arrives whole over a socket, however it is split", async (t) => {
  const texts = fc.tuple(fc.string({ unit: "grapheme" }), fc.nat(900)).map(([text, times]) => text.repeat(times));
  const property = fc.asyncProperty(fc.constantFrom(source, minecraft), texts, offsets, async (dialect, text, cuts) => {
    const check = await startRcon(t, dialect, { a: text, b: "next" }, { cut: (bytes) => cutAt(bytes, cuts) });
    await assertPasses({ ...check, commands: [expecting("a", text), expecting("b", "next")] });
  });
  await fc.assert(property, { seed: 3, numRuns: 25 });
});
