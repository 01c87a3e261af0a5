import assert from "node:assert/strict";
import { test } from "node:test";
import { refusalOf, runCheck } from "../../../test/support/checks.ts";
import { readSummary } from "./program.ts";

test("reads the summaries of iputils, BusyBox and the BSDs", () => {
  for (const output of [
    "4 packets transmitted, 3 received, +1 duplicates, 25% packet loss, time 603ms\nrtt min/avg/max/mdev = 1.0/2.5/4.0/0.1 ms",
    "4 packets transmitted, 3 packets received, 25% packet loss\nround-trip min/avg/max = 1.0/2.5/4.0 ms",
    "4 packets transmitted, 3 packets received, 25.0% packet loss\nround-trip min/avg/max/stddev = 1.0/2.5/4.0/0.1 ms",
  ]) {
    assert.deepEqual(readSummary(output), { sent: 4, received: 3, rttMs: 2.5, maxRttMs: 4, complaint: undefined });
  }
  assert.throws(() => readSummary("ping: permission denied (are you root?)"), /ping_group_range/);
  assert.throws(() => readSummary("ping: invalid option"), /gave no summary, but said: ping: invalid option/);
});

test("without the program the result is unknown, with the fix", async (t) => {
  const { PATH } = process.env;
  t.after(() => (process.env.PATH = PATH));
  process.env.PATH = import.meta.dirname;
  const { status, message } = await runCheck({ type: "ping", host: "127.0.0.1" });
  assert.equal(status, "unknown");
  assert.match(message, /no ping program on the PATH; install one/);
});

test("a loss alone is no limit", () => {
  const withLoss = (lossPercent) => refusalOf({ type: "ping", host: "gateway.test", expect: { lossPercent } });
  assert.deepEqual([0, 100, { lt: "20%" }].map(withLoss), ["accepted", "accepted", "accepted"]);
  assert.match(withLoss(20), /for a limit write { lte: 20 }/);
});
