import { html } from "hono/html";
import { redact } from "../../base/redact.ts";
import type { ShownStanding } from "../standings.ts";
import { type Html, moment } from "./format.ts";
import { addressOf, pill, table, type Tone } from "./parts.ts";

const PILLS: Record<ShownStanding["standing"], [Tone, string]> = {
  told: ["good", "Told"],
  "being told": ["warn", "Being told"],
  held: ["info", "Held"],
  untold: ["bad", "Untold"],
};

export function standingsTable(standings: ShownStanding[]): Html {
  const rows = standings.map(({ standing, reason, until, fallbackFor, ...address }) => [
    [addressOf(address), fallbackFor && html` <span class="muted">in place of ${fallbackFor}</span>`],
    pill(...PILLS[standing]),
    [
      reason && redact(reason),
      until !== undefined && html` <span class="muted">${standing === "held" ? "until" : "by"} ${moment(until)}</span>`,
    ],
  ]);
  return table(["Recipient", "Standing", "Why"], rows, "Nobody: it has no action that tells of a failure.");
}
