import { html } from "hono/html";
import { redact } from "../../base/redact.ts";
import { isDegraded } from "../../checks/result.ts";
import type { Test } from "../../config/schema.ts";
import type { PastResult } from "../../store/history.ts";
import type { OpenIncident } from "../../store/incident-reads.ts";
import type { Snapshot } from "../board.ts";
import { isOverdue, type State } from "../state.ts";
import { type Content, count, type Html, latency, relative, span, utc } from "./format.ts";
import { notice, pill, type Tone } from "./parts.ts";

export const RUNS_SHOWN = 30;

export const STATE_TONES: Record<State, Tone> = {
  down: "bad",
  failing: "warn",
  degraded: "warn",
  unknown: "quiet",
  waiting: "quiet",
  up: "good",
  paused: "quiet",
};
export const STATE_LABELS: Record<State, string> = {
  down: "Down",
  failing: "Failing",
  degraded: "Degraded",
  unknown: "Unknown",
  waiting: "Waiting",
  up: "Up",
  paused: "Paused",
};

/** What people call a test. */
export const titleOf = ({ name, title }: Test) => (title ? redact(title) : name);

const RESULT_MARKS: Record<PastResult["status"], [Tone, string]> = {
  pass: ["good", "Passed"],
  fail: ["bad", "Failed"],
  unknown: ["quiet", "Unknown"],
};

export const markOf = (run: PastResult): [Tone, string] =>
  isDegraded(run) ? ["warn", "Degraded"] : RESULT_MARKS[run.status];

/** Why it is in its state, in a line. Empty for a test that is up. */
export function explanation({ state, incident, lastRun }: Snapshot): Content {
  if (incident) return `Down for ${span(Date.now() - incident.since)}: ${redact(incident.message)}`;
  if (state === "paused") return "It is not run while the config says enabled: false";
  if (!lastRun) return "No result yet";
  if (state === "unknown" && lastRun.status !== "unknown")
    return html`Overdue: last run ${relative(lastRun.startedAt)}`;
  return redact(lastRun.message);
}

/** What changes how it alerts. */
export function flags({ incident, silence, maintenance }: Snapshot): Content {
  return [
    incident?.flapping && pill("warn", "Flapping"),
    incident?.acknowledgedBy && pill("info", "Acknowledged"),
    silence && pill("info", "Silenced"),
    maintenance && pill("info", "Maintenance"),
  ];
}

/** A bar for each of the latest runs, newest on the right, and a grey one wherever runs are missing. */
export function runStrip(test: Test, newestFirst: PastResult[], now = Date.now()): Html {
  const bars = newestFirst.flatMap((run, index) => {
    const [tone, label] = markOf(run);
    const title = `${label} in ${latency(run.durationMs)}, ${utc(run.startedAt)}`;
    const bar = html`<i class="${tone}" title="${title}"></i>`;
    const missing = isOverdue(test, run, newestFirst[index - 1]?.startedAt ?? now);
    return missing ? [html`<i class="quiet" title="No data"></i>`, bar] : [bar];
  });
  const slots = Array.from({ length: RUNS_SHOWN }, (_, index) => bars[index] ?? html`<i></i>`).reverse();
  const failed = newestFirst.filter(({ status }) => status === "fail").length;
  const label = `${failed} failed of the last ${count(newestFirst.length, "run")}`;
  return html`<span class="strip" role="img" aria-label="${label}">${slots}</span>`;
}

export function troubleNotices(troubles: OpenIncident[]): Content {
  if (troubles.length === 0) return undefined;
  const notices = troubles.map(({ id, title = "", message }) =>
    notice("bad", html`<a href="/incidents/${id}">${redact(title)}</a>`, redact(message)),
  );
  return html`<div class="stack" id="troubles">${notices}</div>`;
}
