import assert from "node:assert/strict";
import { test } from "node:test";
import { incidentOf, recordingLog } from "../../../test/support/alerts.ts";
import { scratchDir } from "../../../test/support/basics.ts";
import { noticeOf } from "../../../test/support/cases.ts";
import { noticeKey } from "../../alerting/notice.ts";
import { systemClock } from "../../base/clock.ts";
import { Ledger } from "../../outbox/ledger.ts";
import { diskSpool } from "./spool.ts";
import { Standby } from "./standby.ts";

function startOn(dir, health) {
  const ledger = new Ledger(systemClock);
  const standby = new Standby({
    clock: systemClock,
    ledger,
    health,
    holds: { silences: [] },
    spool: diskSpool(dir),
    log: recordingLog(),
  });
  standby.recover();
  return { ledger, standby };
}

test("an incident outlives its process from the first second without the database, and no disk is used before", () => {
  const [dir, health] = [scratchDir(), { down: false }];
  const { ledger, standby } = startOn(dir, health);
  ledger.put(incidentOf("shop"));
  standby.save();
  assert.deepEqual(startOn(dir, health).ledger.names(), []);
  health.down = true;
  standby.save();
  assert.deepEqual(startOn(dir, health).ledger.names(), ["shop"]);
});

test("late word of a send keeps its time, so that it does not seem to follow its own recovery", () => {
  const [{ ledger }, incident] = [startOn(scratchDir(), {}), incidentOf("shop")];
  const notice = noticeOf(incident, "ann@example.com", { status: "sending", attempts: 1, attemptedAt: 1000 });
  ledger.absorb([{ incident, notices: [notice], stamp: "1" }], []);
  ledger.learnSent(noticeKey(notice));
  const { status, attemptedAt } = ledger.notice(noticeKey(notice));
  assert.deepEqual([status, attemptedAt], ["sent", 1000]);
});
