import assert from "node:assert/strict";
import { test } from "node:test";
import { recordingLog } from "../../../test/support/alerts.ts";
import { setupWith } from "../../../test/support/cases.ts";
import { MINUTE, SECOND } from "../../base/duration.ts";
import { Ledger } from "../../outbox/ledger.ts";
import { Journal } from "../runs/journal.ts";
import { Monitor } from "../runs/monitor.ts";
import { Holds } from "./holds.ts";
import { Reconciler } from "./reconciler.ts";
import { Troubles } from "./troubles.ts";
import { Witnesses } from "./witnesses.ts";

/** The parts from results to notices, on a clock that `pass` moves. `runs` are those that were asked for out of turn. */
function arrange(...tests) {
  let now = 0;
  const clock = { now: () => now, monotonic: () => now, shared: () => now };
  const setup = setupWith(
    tests.map((keys) => ({ every: "1h", failAfter: 1, actions: ["oncall"], ...keys })),
    [{ name: "oncall", type: "email", to: "ann@example.com" }],
  );
  const [log, runs, ledger] = [recordingLog(), [], new Ledger(clock)];
  const scheduler = { add() {}, remove() {}, nextRunAt() {}, runNow: (name) => runs.includes(name) || runs.push(name) };
  const monitor = new Monitor(setup, { clock, scheduler, journal: new Journal(), ledger, log });
  const holds = new Holds({ clock, monitor, scheduler });
  const reconciler = new Reconciler({ clock, ledger, monitor, holds, isOurs: () => true, mayReturn: () => false });
  for (const { name } of tests) monitor.adopt({ name });
  return {
    runs,
    ledger,
    holds,
    monitor,
    troubles: new Troubles({ clock, ledger, log }),
    queued: () => ledger.waiting().map(({ kind, incidentId }) => `${kind} ${ledger.incident(incidentId).test.name}`),
    send: () =>
      ledger
        .waiting()
        .forEach((notice) => ledger.putNotice({ ...notice, status: "sent", attempts: 1, attemptedAt: now })),
    pass(ms) {
      now += ms;
      reconciler.reviewAll();
    },
    result(name, status, failures = []) {
      const message = JSON.stringify(failures);
      monitor.onResult(setup.tests.get(name), { status, startedAt: now, durationMs: 0, message, failures });
      reconciler.reviewFamilyOf(name);
    },
  };
}

const silenceOf = (...tests) => ({ tests, tags: [], endsAt: Infinity, lastsUntil: Infinity, createdBy: "ann" });

/** A test that failed early in a silence, which has just ended. */
function afterSilence(keys) {
  const scene = arrange({ name: "shop", ...keys });
  scene.holds.silences = [silenceOf()];
  scene.result("shop", "fail");
  scene.pass(30 * MINUTE);
  scene.holds.silences = [];
  scene.pass(SECOND);
  return scene;
}

test("when a silence ends, an old failure alerts only if a new run confirms it", () => {
  for (const [status, alerts] of Object.entries({ pass: 0, fail: 1, unknown: 1 })) {
    const { runs, queued, result } = afterSilence();
    assert.deepEqual([runs, queued()], [["shop"], []]);
    result("shop", status);
    assert.equal(queued().length, alerts, status);
  }
});

test("a test that names its time is not run out of turn for that", () => {
  const { runs, queued } = afterSilence({ offset: "5m" });
  assert.deepEqual([runs.length, queued().length], [0, 1]);
});

test("a parent holds its dependant only if its own outage is told, or silenced on purpose", () => {
  for (const [actions, silences, expected] of [
    [["oncall"], [], ["failure db"]],
    [[], [silenceOf("db")], []],
    [[], [], ["failure shop"]],
  ]) {
    const { holds, result, queued } = arrange({ name: "db", actions }, { name: "shop", dependsOn: ["db"] });
    holds.silences = silences;
    result("db", "fail");
    result("shop", "fail");
    assert.deepEqual(queued(), expected);
  }
});

test("a parent whose alert is refused holds nothing", () => {
  const { ledger, result, pass, queued } = arrange({ name: "db" }, { name: "shop", dependsOn: ["db"] });
  result("db", "fail");
  result("shop", "fail");
  ledger.putNotice({
    ...ledger.waiting()[0],
    status: "failed",
    attempts: 1,
    refusals: 1,
    attemptedAt: 0,
    problem: "550",
  });
  pass(SECOND);
  assert.deepEqual(queued(), ["failure shop"]);
});

test("an hourly parent is run again while it holds a dependant, which alerts once the parent passes", () => {
  const { runs, result, pass, send, queued } = arrange({ name: "db" }, { name: "shop", dependsOn: ["db"] });
  result("db", "fail");
  send();
  result("shop", "fail");
  pass(30 * SECOND);
  assert.deepEqual([runs, queued()], [["db"], []]);
  result("db", "pass");
  result("shop", "fail");
  assert.deepEqual(queued(), ["recovery db", "failure shop"]);
});

test("a failure of a new kind ends an acknowledgement, and a milder one does not", () => {
  const { ledger, result, pass, send, queued } = arrange({ name: "shop" });
  const acknowledge = () =>
    ledger.put({ ...ledger.openIncidentsOf("shop")[0], acknowledgedAt: 1, acknowledgedBy: "ann" });
  const fails = (place) => (pass(SECOND), result("shop", "fail", [{ check: "GET /", place }]), queued());
  fails("certificate");
  send();
  acknowledge();
  assert.deepEqual([fails("certificate"), fails("status")], [[], ["reminder shop"]]);
  send();
  acknowledge();
  assert.deepEqual([fails(undefined), fails("durationMs")], [[], []]);
});

test("a rare test whose run was lost is run again, less and less often", () => {
  const { runs, monitor, result, pass } = arrange({ name: "shop" });
  for (const seconds of [30, 60, 120]) {
    result("shop", "unknown");
    const asked = [seconds * SECOND, 1].map((ms) => (pass(ms), monitor.catchUp(), runs.splice(0).length));
    assert.deepEqual(asked, [0, 1]);
  }
});

test("a trouble ends only when no replica has it, and each further blind test is news", () => {
  const { troubles, monitor, ledger, pass, send, queued } = arrange({ name: "shop" });
  const witnesses = new Witnesses(monitor);
  const blind = (...symptoms) => ({ name: "watchpost:blind", title: "Blind", message: symptoms.join(), symptoms });
  const given = (...others) => (pass(SECOND), troubles.reconcile(others, witnesses, () => true), pass(0), queued());
  troubles.resolve("watchpost:blind");
  assert.deepEqual(given({ raised: [blind("a")], resolved: [] }), ["failure watchpost:blind"]);
  send();
  assert.deepEqual(given({ raised: [blind("a")], resolved: [] }), []);
  troubles.raise(blind("b"));
  assert.deepEqual(given({ raised: [blind("a")], resolved: [] }), ["reminder watchpost:blind"]);
  assert.equal(ledger.openIncidentsOf("watchpost:blind")[0].message, "b");
  send();
  assert.deepEqual(given({ raised: [], resolved: ["watchpost:blind"] }), []);
  troubles.resolve("watchpost:blind");
  assert.deepEqual(given(), ["recovery watchpost:blind"]);
});
