import type { Incident } from "./incident.ts";

/**
 * Why an incident is not free to alert.
 * - `silence`, `window`, `parent`: on purpose, for as long as that lasts.
 * - `twin`: another open incident of the same test speaks for it.
 * - `suspect`: a parent has begun to fail, and is being hurried toward its verdict.
 * - `recheck`: it waits for a run, its own or a parent's.
 */
export interface Hold {
  by: "silence" | "window" | "parent" | "twin" | "suspect" | "recheck";
  reason: string;
  until?: number;
}

export const isDeliberate = ({ by }: Hold) => by !== "suspect" && by !== "recheck";

/** Whether an alert that is waiting is taken back. */
export const takesBack = (hold: Hold | undefined) => hold !== undefined && hold.by !== "recheck" && hold.by !== "twin";

/** The open incident under this hold, or freed. The same object if that changes nothing. */
export function withHold(incident: Incident, hold: Hold | undefined, now: number): Incident {
  const before = incident.hold;
  const isSame = before?.by === hold?.by && before?.reason === hold?.reason && before?.until === hold?.until;
  if (isSame && (hold || (incident.alertingSince !== undefined && !incident.wasHeld))) return incident;

  const isSilence = (one: Hold | undefined) => one?.by === "silence" || one?.by === "window";
  const newsAt = isSilence(before) && !isSilence(hold) ? now : incident.newsAt;
  if (hold) return { ...incident, hold, newsAt, wasHeld: incident.wasHeld || isDeliberate(hold) };
  return { ...incident, hold, newsAt, wasHeld: false, alertingSince: incident.alertingSince ?? now };
}

/** An outage that ended while it only waited for a run is reported all the same. */
export function asEnded(incident: Incident, now: number): Incident {
  const overlooked = incident.closeReason === "recovered" && !incident.wasHeld;
  return { ...(overlooked ? withHold(incident, undefined, now) : incident), endedAt: now };
}
