// Faults that `--flaw NAME` puts into the engine. The judge must find each, or a clean run proves nothing.
import { sabotage } from "../support/sabotage.ts";

export const FLAWS = {
  "ping-regardless": [
    ["runtime/engine", "get doubt(): string | undefined {", "get doubt(): string | undefined { return undefined;"],
  ],
  "no-second-try": [["alerting/plan", "!hasFailed ||", "true ||"]],
  "parent-never-rerun": [
    ["alerting/parents", "RECHECK_CULPRIT_EVERY = 30 * SECOND", "RECHECK_CULPRIT_EVERY = 99 * MINUTE"],
  ],
  "waits-by-wall-clock": [["base/shared-clock", "shared(): number {", "shared(): number { return this.now();"]],
  "removed-at-once": [["runtime/replicas/retirement", "GONE_AFTER = 30 * SECOND", "GONE_AFTER = 0"]],
  "renaming-forgets": [["alerting/threads", "party === notice.party", "false"]],
  "ignores-renamed-from": [["runtime/setup", "renames: [...newNames]", "renames: []"]],
  "pause-leaves-incident": [["runtime/engine", "monitor.closePaused();", ";"]],
  "runs-when-paused": [["runtime/runs/monitor", "if (!test?.enabled)", "if (!test)"]],
  "ack-for-ever": [["alerting/advance", "fresh.length > 0 ?", "false ?"]],
  "blames-targets": [["runtime/runs/network-watch", "if (!result.unanswered)", "if (true)"]],
  "no-recheck": [["schedule/recheck", "DEFAULT_RECHECK = 30 * SECOND", "DEFAULT_RECHECK = Infinity"]],
  "warns-everyone": [["runtime/setup", "warning ? routing", "false ? routing"]],
  "deaf-to-delays": [["feedback/feedback", "await reportLastingDelays(sql, engine.setup)", "false"]],
};

if (process.env.FLAW) sabotage(FLAWS[process.env.FLAW]);
