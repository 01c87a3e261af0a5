import { html } from "hono/html";
import { SECOND } from "../../base/duration.ts";
import { redact } from "../../base/redact.ts";
import type { Ping } from "../../store/pings.ts";
import { type Html, latency, moment, span } from "./format.ts";
import { pill, table, type Tone } from "./parts.ts";

const PILLS: Record<Ping["kind"], [Tone, string]> = {
  success: ["good", "Succeeded"],
  failure: ["bad", "Failed"],
  start: ["info", "Started"],
  log: ["info", "Logged"],
};

export function pingTable(pings: Ping[]): Html {
  const rows = pings.map(({ kind, at, ranMs, text }) => [
    moment(at),
    pill(...PILLS[kind]),
    ranMs !== undefined && (ranMs < SECOND ? latency(ranMs) : span(ranMs)),
    text && html`<span class="brief muted">${redact(text)}</span>`,
  ]);
  return table(["When", "The job", "Ran for", "Said"], rows, "No ping has arrived yet.");
}
