import assert from "node:assert/strict";
import { test } from "node:test";
import { recordingLog, recoveryOf } from "../../test/support/alerts.ts";
import { actionSchema, actionTypeOf } from "./registry.ts";

async function linesOf(keys) {
  const action = actionSchema.parse({ name: "journal", type: "log", ...keys });
  const log = recordingLog();
  const alerts = [{ ...recoveryOf(), kind: "failure" }, recoveryOf()];
  await actionTypeOf(action).perform(action, { id: "d", recipient: "", alerts, replyToken: "" }, { log });
  return log.lines.map(({ level, test, msg }) => [level, test, msg]);
}

test("each alert gets its line, also when the outage is already over", async () => {
  assert.deepEqual(await linesOf({}), [
    ["warn", "shop", "shop is down: body $.queue.depth: expected less than 100, got 412"],
    ["info", "shop", "shop has recovered after 4m 10s"],
  ]);
});

test("message replaces the line", async () => {
  assert.deepEqual(await linesOf({ message: "{{ test.name }}={{ state }} {{ duration }}" }), [
    ["warn", "shop", "shop=down 4m 10s"],
    ["info", "shop", "shop=recovered 4m 10s"],
  ]);
});
