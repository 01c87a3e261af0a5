import assert from "node:assert/strict";
import { test } from "node:test";
import { scratchDir } from "../../../test/support/basics.ts";
import { loadConfig } from "../../config/load.ts";
import { checkList } from "./checks.ts";

const CONFIG = `tests:
  - name: a
    checks:
      - type: http
        url: https://ops:hunter2-1@shop.test/health?key=\${API_KEY}&token=hunter2-7
        headers: { x-unmarked: hunter2-3 }
        expect: { status: 2xx, headers: { set-cookie: hunter2-4 }, body: { json: { $.a: "<b>\${API_KEY}", $.token: hunter2-5 } } }
        warn: { durationMs: { lt: 500ms } }
      - { type: heartbeat, token: hunter2-6, period: 1h }`;

test("what a test checks is shown with its conditions, and without its secrets", async () => {
  const { tests } = await loadConfig(scratchDir({ "a.yaml": CONFIG }), { API_KEY: "hunter2-2" });
  const page = String(await checkList(tests[0]));
  for (const part of [
    "shop.test/health",
    "Expects status: 2xx",
    "$.a: &lt;b&gt;[redacted]",
    "durationMs: { lt: 500ms }",
    "ping every 1h",
  ])
    assert.ok(page.includes(part), `${part} in ${page}`);
  assert.doesNotMatch(page, /hunter2/);
});

test("what a check sends is shown by name and kind, and so is what it expects by default", async () => {
  const url = "https://shop.test/";
  const usual = "Expects status: 2xx";
  const oauth2 = { tokenUrl: url, clientId: "a", clientSecret: "hunter2-8" };
  const post = { headers: { "x-tenant": "b", accept: "c" }, json: { d: "e" }, auth: { bearer: "hunter2-9" } };
  const postLines = ["Logs in with Bearer authentication", "Sends the headers accept, x-tenant", "Sends a JSON body"];
  const digest = { username: "a", password: "hunter2-0", digest: true };
  const cases: [object, string[]][] = [
    [{ type: "http", url }, [usual]],
    [{ type: "http", url, body: "a", expect: { status: 201 } }, ["Sends a body", "Expects status: 201"]],
    [{ type: "http", url, ...post }, [...postLines, usual]],
    [{ type: "steps", steps: [{ name: "a", url, ...post }] }, ["Step 1: a", ...postLines, usual]],
    [
      { type: "http", url, form: { a: "b" }, auth: digest },
      ["Logs in with Digest authentication", "Sends a form", usual],
    ],
    [
      { type: "websocket", url: "wss://shop.test", auth: { oauth2 }, send: "a" },
      ["Logs in with OAuth2 authentication", "Sends a text"],
    ],
    [
      { type: "grpc", host: "shop.test", port: 1, headers: { a: "b" } },
      ["Sends the header a", "Expects status: SERVING"],
    ],
  ];
  const config = { tests: cases.map(([check], index) => ({ name: `t${index}`, checks: [check] })) };
  const { tests } = await loadConfig(scratchDir({ "a.json": JSON.stringify(config) }), {});
  for (const [index, [, lines]] of cases.entries())
    assert.deepEqual(String(await checkList(tests[index])).match(/(?<=<p class="muted">)[^<]+/g), lines);
});
