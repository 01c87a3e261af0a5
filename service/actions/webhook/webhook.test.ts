import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import * as fc from "fast-check";
import { failureOf, recordingLog, recoveryOf } from "../../../test/support/alerts.ts";
import { freePort, listen, until } from "../../../test/support/basics.ts";
import { redact } from "../../base/redact.ts";
import { actionSchema, actionTypeOf } from "../registry.ts";

const AWKWARD = `"}, \\ <!channel> & @everyone {{ state }}\r\nX-Evil: 1 ../?a=b#c 店😀`;
const actionOf = (keys) => actionSchema.parse({ name: "hook", type: "webhook", url: "http://127.0.0.1/", ...keys });
const saying = (message) => [failureOf("shop", { message })];

/** A receiver, and `send`, which performs an action against it and gives the request that arrived. */
async function receiver(t, answer = (response) => response.end()) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const text = String(await buffer(request));
    requests.push({ method: request.method, url: request.url, headers: request.headers, text });
    answer(response, request);
  });
  const origin = `http://127.0.0.1:${await listen(t, server)}`;
  const log = recordingLog();
  async function send({ path = "/hook", publicUrl, ...keys } = {}, alerts = [failureOf()], signal = undefined) {
    const action = actionOf({ url: origin + path, ...keys });
    const delivery = { id: "delivery-1", recipient: "", replyToken: "token", alerts, signal };
    await actionTypeOf(action).perform(action, delivery, { log, publicUrl });
    return requests.at(-1);
  }
  return { send, requests, log, origin };
}

test("the default body tells the whole group, and is signed", async (t) => {
  const { send } = await receiver(t);
  const { method, headers, text } = await send({ secret: "signing-key" }, [...saying(AWKWARD), recoveryOf("cart")]);
  const { tests, ...rest } = JSON.parse(text);
  const headline = "1 test is down, 1 recovered";
  const id = "delivery-1";
  assert.deepEqual(rest, { id, state: "down", kind: "failure", headline, message: AWKWARD, count: 2, url: null });
  assert.deepEqual(
    tests.map(({ name, state }) => `${name} ${state}`),
    ["shop down", "cart recovered"],
  );
  assert.deepEqual([method, headers["content-type"], headers["idempotency-key"]], ["POST", "application/json", id]);
  assert.equal(
    headers["x-watchpost-signature"],
    `sha256=${createHmac("sha256", "signing-key").update(text).digest("hex")}`,
  );
});

test("JSON stays valid whatever a target says, and however the template is written", async (t) => {
  const { send } = await receiver(t);
  const bodies = [
    { said: ["<{{ message }}>"], count: 1, until: null },
    '{"said": ["<{{ message }}>"], "count": {{ count }}, "until": {{ until }}}',
    '{"said": [{{ message | prepend: "<" | append: ">" | json }}], "count": {{ count | json }}, "until": null}',
    '{% capture m %}<{{ message }}>{% endcapture %} {"said": [{{ m | raw }}], "count": 1, "until": null}',
  ];
  const holds = async (message) => {
    for (const body of bodies) {
      const { text, headers } = await send({ body }, saying(message));
      assert.equal(headers["content-type"], "application/json");
      assert.deepEqual(JSON.parse(text), { said: [`<${message}>`], count: 1, until: null });
    }
  };
  await holds(AWKWARD);
  const unit = fc.constantFrom(...'"\\{}[],:\n\t\u2028u0😀');
  await fc.assert(fc.asyncProperty(fc.string({ unit }), holds), { seed: 1, numRuns: 10 });
  assert.equal((await send({ body: { said: "{{ message }}" } }, saying("a\ud83d"))).text, '{"said":"a"}');
});

test("plain text, forms and XML each get their own escape", async (t) => {
  const { send } = await receiver(t);
  const plain = await send({ body: "[{{ state }}] {{ message }}" }, saying(AWKWARD));
  assert.deepEqual([plain.text, plain.headers["content-type"]], [`[down] ${AWKWARD}`, "text/plain; charset=utf-8"]);
  assert.match((await send({ body: "{{ message }}" }, saying("{}"))).headers["content-type"], /^text\/plain/);
  for (const body of ["said={{ message }}", { said: "{{ message }}" }]) {
    const headers = { "Content-Type": "application/x-www-form-urlencoded" };
    const { text } = await send({ body, headers }, saying(AWKWARD));
    assert.deepEqual([...new URLSearchParams(text)], [["said", AWKWARD]]);
  }
  const xml = await send({ body: "<a>{{ message }}</a>", headers: { "content-type": "text/xml" } }, saying("</a>&"));
  assert.equal(xml.text, "<a>&lt;/a&gt;&amp;</a>");
});

test("placeholders in the address and in headers stay text", async (t) => {
  const { send } = await receiver(t);
  const keys = {
    method: "get",
    path: "/a/{{ message }}/b?m={{ message }}",
    headers: { "X-Dedup-Key": "{{ message }}" },
  };
  const { url, headers, text } = await send(keys, saying(AWKWARD));
  assert.equal(url, `/a/${encodeURIComponent(AWKWARD)}/b?m=${encodeURIComponent(AWKWARD)}`);
  assert.equal(Buffer.from(headers["x-dedup-key"], "latin1").toString(), AWKWARD.replace("\r\n", " "));
  assert.deepEqual([headers["x-evil"], text], [undefined, ""]);
  assert.equal((await send(keys, saying(".."))).url, "/a/_/b?m=_");
  assert.equal(redact(`delivery-1 ${AWKWARD}`), `delivery-1 ${AWKWARD}`);
});

test("a body that fails only when the alert is due gives way to the default", async (t) => {
  const { send, log } = await receiver(t);
  const { text } = await send({ body: '{"a": 1{% if message == "odd" %},{% endif %}}' }, saying("odd"));
  assert.equal(JSON.parse(text).message, "odd");
  assert.match(log.lines[0].msg, /the template of the body failed/);
});

test("mistakes are refused with the config", () => {
  for (const [keys, refusal] of [
    [{ url: "hooks.example.com/x" }, /starts with http/],
    [{ url: "https://{{ test.name }}.example.com/" }, /only be in the path or the query/],
    [{ url: "https://example.com{{ message }}" }, /only be in the path or the query/],
    [{ body: '{"text": "{{ message }}",}' }, /valid JSON/],
    [{ body: '{"text": "\\{{ message }}"}' }, /backslash/],
    [{ body: '[{% for t in tests %}{"a": 1}{% endfor %}]' }, /valid JSON/],
    [{ body: { a: [{ b: "{{ mesage }}" }] } }, /unknown variable/],
    [{ body: '{"key": s3cret-routing-key}' }, /valid JSON \(Unexpected token 's'\)/],
    [{ headers: { title: "{{ mesage }}" } }, /unknown variable/],
    [{ method: "GET", body: "x" }, /GET sends no body/],
    [{ expect: { durationMs: { lt: 1 } } }, /Unrecognized key/],
    [{ secret: "" }, /must not be empty/],
  ]) {
    assert.throws(() => actionOf(keys), refusal);
  }
});

test("answers are classed, and a redirect is not followed", async (t) => {
  const { send, requests } = await receiver(t, (response, { headers }) =>
    response
      .writeHead(Number(headers.status), { location: "/elsewhere", "retry-after": headers.wait ?? "" })
      .end("why"),
  );
  const classes = { temporary: [408, 429, 500, 503], ours: [301, 307, 401, 403, 404, 410], permanent: [400, 413, 422] };
  for (const [failureClass, statuses] of Object.entries(classes)) {
    for (const status of statuses) {
      const message = new RegExp(`answered ${status} .*: ${status < 400 ? "redirects are not followed" : "why$"}`);
      await assert.rejects(send({ headers: { status } }), { failureClass, message, pauseMs: undefined });
    }
  }
  assert.ok(requests.every(({ url }) => url === "/hook"));
  await send({ headers: { status: 204 } });
  await assert.rejects(send({ headers: { status: 429, wait: 7 } }), { pauseMs: 7000 });
  await assert.rejects(send({ headers: { status: 503, wait: "Fri, 01 Jan 2100 00:00:00 GMT" } }), {
    pauseMs: 3_600_000,
  });
  await assert.rejects(send({ url: `http://127.0.0.1:${await freePort()}/` }), { failureClass: "temporary" });
});

test('"ok": false is a refusal, unless expect says what the body must be', async (t) => {
  const { send } = await receiver(t, (response, { headers }) =>
    response.writeHead(Number(headers.status ?? 200), { "x-queued": "1" }).end(headers.answer),
  );
  const answered = (answer, expect = undefined, status = 200) => send({ headers: { answer, status }, expect });
  const refused = (message) => ({ failureClass: "permanent", message });
  for (const answer of ["", "ok", "null", '{"ok":true}', '{"result":{"ok":false}}']) await answered(answer);
  const notOk = '{"ok":false,"error":"no /hook"}';
  await assert.rejects(answered(notOk), refused(/200 OK: it refused the alert: .*"no \/\[redacted\]"/));
  await assert.rejects(answered(notOk, { status: 200 }), refused(/it refused/));
  await answered(notOk, { body: { contains: "error" } });
  const expect = { headers: { "X-Queued": "1" }, body: { json: { "$.errcode": 0 } } };
  await answered('{"errcode":0}', expect);
  await assert.rejects(answered('{"errcode":9}', expect), refused(/body \$.errcode: expected 0\. {"errcode":9}$/));
  await assert.rejects(answered("", { headers: { "x-queued": "2" } }), refused(/header x-queued: expected "2"/));
  await assert.rejects(answered("", { status: 202 }), refused(/status: expected 202/));
  await answered("", { status: ["2xx", 302] }, 302);
  await assert.rejects(answered("", { status: 302 }, 503), { failureClass: "temporary" });
});

test("an untidy or unfinished 200 is a delivery, unless its body is needed", async (t) => {
  const { send } = await receiver(t, ({ socket }, { headers }) => socket.end(decodeURIComponent(headers.answer)));
  const answered = (answer, expect = undefined) => send({ headers: { answer: encodeURIComponent(answer) }, expect });
  const cutShort = "HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nok";
  for (const answer of ["HTTP/1.1 200 OK", "HTTP/1.1 200 OK\r\n", "HTTP/1.0 200\nthanks\n\n", cutShort])
    await answered(answer);
  await assert.rejects(answered(cutShort, { body: "ok" }), {
    failureClass: "temporary",
    message: /but the body .* broke off/,
  });
});

test("the address and the credentials are secrets", async (t) => {
  const { send, origin } = await receiver(t, (response, { url, headers }) =>
    response.writeHead(404).end(`Cannot POST ${url} as ${headers.authorization}`),
  );
  const keys = { path: "/topics/mine", headers: { authorization: "Bearer hook-token" } };
  await assert.rejects(send(keys), { message: /Not Found: Cannot POST \/\[redacted\] as Bearer \[redacted\]$/ });
  assert.equal(redact(`${origin}/topics/mine`), "[redacted]");
  actionOf({ url: "https://hooks.example.com/services/T0/x1y2z3x1y2z3x1y2z3" });
  assert.equal(redact("no x1y2z3x1y2z3x1y2z3 in services"), "no [redacted] in services");
});

test("a receiver that hangs is left at the time limit, or at once when the delivery is taken over", async (t) => {
  const { send, requests } = await receiver(t, (response, request) => {
    response.on("close", () => (request.headers.closed = true));
  });
  const takenOver = new AbortController();
  const sending = send({ timeout: "2m" }, undefined, takenOver.signal);
  await until("the request", () => requests.length);
  takenOver.abort(new Error("paused"));
  await assert.rejects(sending, { failureClass: "temporary", message: "paused" });
  await until("the connection to close", () => requests[0].headers.closed);
  await assert.rejects(send({ timeout: "50ms" }), { failureClass: "temporary", message: /^timed out after 50ms/ });
});

test("a template has the acknowledge link and the test's title, beside its name", async (t) => {
  const { send } = await receiver(t);
  const alert = failureOf("shop", { test: { name: "shop", title: "Online shop", tags: [] } });
  const { text } = await send(
    {
      publicUrl: "https://watch.example.com",
      body: "{{ test.name }}, {{ test.label }}, {{ headline }}, {{ acknowledgeUrl }}",
    },
    [alert],
  );
  assert.match(text, /^shop, Online shop, Online shop is down, https:\/\/watch.example.com\/ack\/delivery-1\/\S+$/);
});

test("with perIncident, an outage that is over is still a failure and then a recovery", async (t) => {
  const { send } = await receiver(t);
  const keys = { perIncident: true, body: "{{ kind }} {{ state }}" };
  const action = actionOf(keys);
  assert.equal(actionTypeOf(action).ungrouped(action), true);
  assert.equal((await send(keys, [{ ...recoveryOf(), kind: "failure" }])).text, "failure down");
  assert.equal((await send(keys, [recoveryOf()])).text, "recovery recovered");
});
