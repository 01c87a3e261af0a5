import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { listen, until } from "../../test/support/basics.ts";
import { MINUTE } from "../base/duration.ts";
import { QueueConsumer } from "./queue.ts";

const messagesOf = (...bodies) => ({
  Messages: bodies.map((Body) => ({
    Body,
    ReceiptHandle: Body,
    MD5OfBody: createHash("md5").update(Body).digest("hex"),
  })),
});

/** Answers each request with the next of `answers`. After the last one it keeps silent. */
async function consume(t, answers, take = async (bodies) => bodies.map(() => undefined)) {
  const seen = { requests: [], warnings: [], troubles: [] };
  const server = createServer(async (request, response) => {
    seen.requests.push(await json(request));
    const answer = answers.shift();
    if (answer) response.writeHead(answer.__type ? 403 : 200).end(JSON.stringify(answer));
  });
  const endpoint = `http://127.0.0.1:${await listen(t, server)}`;
  const consumer = new QueueConsumer({
    aws: { region: "eu-west-1", endpoint, reader: { accessKeyId: "AKIAREADER", secretAccessKey: "dummy" } },
    queueUrl: `${endpoint}/123456789012/mail`,
    intake: { take },
    engine: { raise: (trouble) => seen.troubles.push(trouble), resolve() {} },
    log: { info() {}, warn: (...words) => seen.warnings.push(words.at(-1)) },
  });
  t.after(() => consumer.stop());
  return { consumer, ...seen };
}

test("deletes only what was committed, and goes on when part of a deletion fails", async (t) => {
  const { requests, warnings } = await consume(
    t,
    [messagesOf("good", "bad"), { Failed: [{ Id: "0", Code: "InternalError", SenderFault: false }] }],
    async () => [undefined, new Error("it is not JSON")],
  );
  await until("the next poll", () => requests.length === 3);
  assert.deepEqual(requests[1].Entries, [{ Id: "0", ReceiptHandle: "good" }]);
  assert.match(warnings.join("\n"), /left in the queue: it is not JSON\n.*again: InternalError/);
});

test("a key that stays refused is a trouble of the monitor's", async (t) => {
  const refusal = { __type: "UnrecognizedClientException", message: "The security token is invalid" };
  const { troubles, warnings } = await consume(t, [refusal, refusal]);
  await until("a warning", () => warnings.length > 0);
  assert.deepEqual(troubles, []);
  const { now } = Date;
  t.mock.method(Date, "now", () => now() + 2 * MINUTE);
  await until("a trouble", () => troubles.length > 0);
  assert.match(troubles[0].message, /The security token is invalid.*watchpost doctor/);
});

test("stops although the batch in hand never ends", async (t) => {
  let taken = false;
  const { consumer, requests } = await consume(t, [messagesOf("slow")], () => new Promise(() => (taken = true)));
  await until("the batch", () => taken);
  await consumer.stop();
  assert.equal(requests.length, 1);
});
