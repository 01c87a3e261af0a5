import { formatDuration, MINUTE, SECOND } from "../base/duration.ts";
import { cronFor } from "../schedule/cron.ts";
import { DEFAULT_EVERY, type Schedule } from "../schedule/slots.ts";
import type { Gap, Pulse } from "../store/heartbeats.ts";

/** For a job whose clock is ahead. */
const LEAD = { least: 5 * SECOND, most: MINUTE };

/** When pings are expected. */
export interface Rhythm {
  dueAfter(time: number): number;
  /** How long before the next due time a ping counts for that. */
  leadAt(pingedAt: number): number;
  /** At times of day, instead of some time after the last. */
  byCalendar?: boolean;
  grace: number;
  /** Completes "expected …". */
  words: string;
}

export function rhythmOf({ period, grace }: { period?: number | undefined; grace: number }, test: Schedule): Rhythm {
  if (period === undefined && test.cron) {
    const cron = cronFor(test.cron, test.timezone);
    const lead = Math.min(Math.max(grace, LEAD.least), LEAD.most);
    const leadAt = (at: number) => Math.min(lead, (cron.next(at) - (cron.previous(at) ?? -Infinity)) / 3);
    return { grace, byCalendar: true, dueAfter: (at) => cron.next(at), leadAt, words: `at "${test.cron}"` };
  }
  const every = period ?? test.every ?? DEFAULT_EVERY;
  return { grace, dueAfter: (at) => at + every, leadAt: () => 0, words: `every ${formatDuration(every)}` };
}

/**
 * The time after which the job is late. `gaps`, oldest first, are not counted against it, and a ping that was
 * awaited within one is taken as sent. A gap does not excuse a job that was late before it began.
 */
export function deadlineOf({ configuredAt, pingedAt }: Pulse, rhythm: Rhythm, gaps: Gap[]): number {
  const since = pingedAt ?? configuredAt;
  let due = rhythm.dueAfter(pingedAt === undefined ? since : since + rhythm.leadAt(since));
  let allowance = rhythm.grace;
  for (const { from, to } of gaps) {
    if (from > due + allowance) break;
    // Of a job that has never pinged, only a calendar says when it would have.
    if ((pingedAt !== undefined || rhythm.byCalendar) && due <= to)
      [due, allowance] = [rhythm.dueAfter(to), rhythm.grace];
    else allowance += Math.max(0, to - Math.max(from, since));
  }
  return due + allowance;
}

export function describeFailure(text: string): string {
  return text ? `the job reported a failure: ${text}` : "the job reported a failure";
}

export function describeLateness({ configuredAt, pingedAt }: Pulse, { words, grace }: Rhythm, now: number): string {
  const silence =
    pingedAt === undefined
      ? `no ping has arrived since the heartbeat was configured ${formatDuration(now - configuredAt)} ago`
      : `the last ping was ${formatDuration(now - pingedAt)} ago`;
  return `the ping is late: ${silence}; expected ${words}, with ${formatDuration(grace)} of grace`;
}
