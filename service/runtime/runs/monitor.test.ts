import assert from "node:assert/strict";
import { test } from "node:test";
import { recordingLog } from "../../../test/support/alerts.ts";
import { configDir } from "../../../test/support/service.ts";
import { MINUTE } from "../../base/duration.ts";
import { loadConfig } from "../../config/load.ts";
import { setupOf } from "../setup.ts";
import { Monitor } from "./monitor.ts";

/** A test that failed early in a silence, which has just ended. */
async function afterSilence(keys) {
  const tests = [{ name: "shop", every: "1h", failAfter: 1, checks: [{ type: "fail" }], actions: ["log"], ...keys }];
  const config = await loadConfig(configDir({ tests, actions: [{ name: "log", type: "log" }] }).path, {});
  const [log, runs, queued] = [recordingLog(), [], []];
  const scheduler = { add() {}, runNow: (name) => runs.push(name) };
  const recorder = { addResult() {}, setStreak() {}, addChange: ({ queue }) => queued.push(...queue) };
  const monitor = new Monitor(setupOf(config, { log }), scheduler, recorder, log);
  const result = (status, startedAt = Date.now()) =>
    monitor.onResult(config.tests[0], { status, startedAt, durationMs: 1, message: "", failures: [] });

  monitor.adopt({ name: "shop" });
  monitor.silences = [{ tests: [], tags: [], endsAt: Infinity }];
  result("fail", Date.now() - 30 * MINUTE);
  monitor.silences = [];
  monitor.review();
  return { runs, queued, result };
}

test("when a silence ends, an old failure alerts only if a new run confirms it", async () => {
  for (const [status, alerts] of Object.entries({ pass: 0, fail: 1, unknown: 1 })) {
    const { runs, queued, result } = await afterSilence();
    assert.deepEqual([runs, queued], [["shop"], []]);
    result(status);
    assert.equal(queued.length, alerts, status);
  }
});

test("a test that names its time is not run out of turn for that", async () => {
  const { runs, queued } = await afterSilence({ offset: "5m" });
  assert.deepEqual([runs.length, queued.length], [0, 1]);
});
