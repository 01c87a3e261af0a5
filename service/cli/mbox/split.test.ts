import assert from "node:assert/strict";
import { test } from "node:test";
import { splitMessages } from "./split.ts";

const entry = (body) => `From MAILER-DAEMON Tue Mar  3 10:00:00 2026\nSubject: x\n\n${body}\n\n`;

async function split(text, chunkSize, maxBytes = Infinity) {
  const chunks = text.match(new RegExp(`.{1,${chunkSize}}`, "gs")) ?? [];
  const messages = await Array.fromAsync(
    splitMessages(
      chunks.map((chunk) => Buffer.from(chunk)),
      maxBytes,
    ),
  );
  return messages.map(String);
}

test("an mbox splits the same at any chunk size and line end, and only at its separators", async () => {
  for (const end of ["\n", "\r\n", "\r"]) {
    const messages = [entry("From here on\nit: works"), entry("x".repeat(2000)), entry("")].map((text) =>
      text.replaceAll("\n", end),
    );
    for (const size of [1, 7, 512, 513, 9999]) assert.deepEqual(await split(messages.join(""), size), messages);
  }
});

test("a file that does not start like an mbox is one message, and an empty one is none", async () => {
  const message = `Subject: x\n\n${entry("quoted")}`;
  assert.deepEqual(await split(message, 10), [message]);
  assert.deepEqual(await split("", 10), []);
});

test("of an oversized message only a little too much is kept, and the next is whole", async () => {
  const [big, next] = await split(entry("x".repeat(50_000)) + entry("small"), 100, 1000);
  assert.ok(big.length > 1000 && big.length < 2000);
  assert.equal(next, entry("small"));
});

test("an mbox saved as UTF-16 splits too, wherever its chunks end", async () => {
  const messages = [entry("café 😺"), entry("two")];
  const little = Buffer.from(`\ufeff${messages.join("")}`, "utf16le");
  for (const bytes of [little, Buffer.from(little).swap16()]) {
    const chunks = [...bytes].map((byte) => Buffer.of(byte));
    assert.deepEqual((await Array.fromAsync(splitMessages(chunks, Infinity))).map(String), messages);
  }
});
