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
