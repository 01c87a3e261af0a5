export const RATE_WINDOW_DAYS = 7;

/** Below this, one bounce would be a "rate" far over every threshold. */
const FEWEST_MESSAGES = 50;
/** A warning ends only well below where it began, so that a rate on the line does not keep mailing. */
const ALL_CLEAR = 0.8;

/** Fractions of the messages sent. AWS reviews an account at `review` and may stop its mail at `pause`. */
const THRESHOLDS = {
  bounce: { warn: 0.025, review: 0.05, pause: 0.1 },
  complaint: { warn: 0.0005, review: 0.001, pause: 0.005 },
};

export interface Rate {
  name: keyof typeof THRESHOLDS;
  sent: number;
  count: number;
  /** A fraction, as the thresholds are. */
  rate: number;
  warn: number;
  review: number;
  pause: number;
  /** The highest threshold reached. Always `ok` while too few messages have been sent to tell. */
  level: "ok" | "warn" | "review" | "pause";
}

export function rateOf(name: Rate["name"], count: number, sent: number): Rate {
  const rate = sent > 0 ? count / sent : 0;
  const thresholds = THRESHOLDS[name];
  const reached = (["pause", "review", "warn"] as const).find((level) => rate >= thresholds[level]);
  return { name, sent, count, rate, ...thresholds, level: (sent >= FEWEST_MESSAGES && reached) || "ok" };
}

export function isAllClear({ sent, rate, warn }: Rate): boolean {
  return sent < FEWEST_MESSAGES || rate < warn * ALL_CLEAR;
}
