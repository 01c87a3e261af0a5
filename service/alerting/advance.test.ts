import assert from "node:assert/strict";
import { test } from "node:test";
import { advance, CLEAN_STREAK } from "./advance.ts";

const STATUS = { P: "pass", F: "fail", "?": "unknown" };
const flapping = { changes: 5, withinRuns: 20, stableAfter: 10 };

/** Plays one run a second. In the trace, `(` opens an incident, `~` opens a flapping one and `)` closes it. */
function play(runs, rules = {}) {
  const definition = { name: "shop", tags: [], failAfter: 2, recoverAfter: 1, flapping, ...rules };
  let state = { streak: CLEAN_STREAK };
  let trace = "";
  let last;
  for (const [index, run] of [...runs].entries()) {
    const result = {
      status: STATUS[run],
      startedAt: index * 1000,
      durationMs: 5,
      message: `run ${index}`,
      failures: [],
    };
    const next = advance(state, result, definition, () => ({ id: `opened at ${index}`, dependants: [] }));
    const closed = next.incident?.closedAt !== undefined;
    trace += closed ? ")" : next.incident && !state.incident ? (next.incident.flapping ? "~" : "(") : ".";
    last = next.incident ?? last;
    state = closed ? { streak: next.streak } : next;
  }
  return { trace, state, last };
}

test("an incident needs failAfter failures and recoverAfter passes, in a row", () => {
  assert.equal(play("FPFPFFFP").trace, ".....(.)");
  assert.equal(play("FPFPPP", { failAfter: 1, recoverAfter: 2 }).trace, "(...).");
});

test("an incident dates from its first failure, and keeps its cause beside the latest message", () => {
  const { since, openedAt, cause, message } = play("PFFF").last;
  assert.deepEqual(
    { since, openedAt, cause, message },
    { since: 1000, openedAt: 2005, cause: "run 2", message: "run 3" },
  );
});

test("an unknown result neither breaks nor extends a streak", () => {
  assert.equal(play("F??F??P").trace, "...(..)");
});

test("a flapping test keeps one incident until it has been stable", () => {
  const { trace } = play("FP".repeat(20) + "P".repeat(9), { failAfter: 1 });
  assert.equal(trace, `()()~${".".repeat(43)})`);
});

test("flapping that ends in a steady failure is worth a reminder, and recovers as usual", () => {
  const runs = `FPFPFP${"F".repeat(10)}`;
  const { flapping: stillFlapping, revision } = play(runs, { failAfter: 1 }).last;
  assert.deepEqual([stillFlapping, revision], [false, 1]);
  assert.ok(play(`${runs}P`, { failAfter: 1 }).trace.endsWith(")"));
});

test("a test that keeps failing, though never failAfter times in a row, is flapping", () => {
  assert.equal(play("FP".repeat(20)).trace, `........~${".".repeat(31)}`);
  assert.match(play("FFFFP".repeat(4), { failAfter: 5 }).trace, /^\.+~\.+$/);
  for (const runs of ["FPPPPP".repeat(9), "F".repeat(12)])
    assert.doesNotMatch(play(runs, { failAfter: 13 }).trace, /~/);
  assert.doesNotMatch(play("FP".repeat(20), { flapping: false }).trace, /~/);
});

test("outages that lie far apart are not flapping, and detection can be turned off", () => {
  assert.doesNotMatch(play(`F${"P".repeat(10)}`.repeat(6), { failAfter: 1 }).trace, /~/);
  assert.equal(play("FPFPFPFP", { failAfter: 1, flapping: false }).trace, "()()()()");
});

test("a steady test has nothing new to store", () => {
  const rules = { name: "shop", tags: [], failAfter: 2, recoverAfter: 1, flapping };
  for (const [run, message] of [
    ["P", ""],
    ["F", "run 29"],
  ]) {
    const { state } = play(run.repeat(30));
    const next = advance(
      state,
      { status: STATUS[run], startedAt: 99_000, durationMs: 5, message, failures: [] },
      rules,
    );
    assert.equal(next.streak, state.streak);
    assert.equal(next.incident, state.incident);
  }
});
