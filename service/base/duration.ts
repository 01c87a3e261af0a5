export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS: [size: number, names: string[]][] = [
  [7 * DAY, ["w", "week", "weeks"]],
  [DAY, ["d", "day", "days"]],
  [HOUR, ["h", "hr", "hrs", "hour", "hours"]],
  [MINUTE, ["m", "min", "mins", "minute", "minutes"]],
  [SECOND, ["s", "sec", "secs", "second", "seconds"]],
  [1, ["ms", "millisecond", "milliseconds"]],
];

/** Reads `90s`, `1h30m` or `5 minutes` as milliseconds. A number needs its unit, unless it is zero. */
export function parseDuration(text: string): number | undefined {
  let rest = text.trim().toLowerCase();
  if (rest === "0") return 0;
  let total = 0;
  do {
    const part = /^(\d+(?:\.\d+)?)\s*([a-z]+)\s*/.exec(rest);
    const unit = UNITS.find(([, names]) => names.includes(part?.[2] ?? ""));
    if (!part || !unit) return undefined;
    total += Number(part[1]) * unit[0];
    rest = rest.slice(part[0].length);
  } while (rest);
  return Math.round(total);
}

/** The two largest units, as in `250ms`, `1.5s`, `4m 10s` or `2d 3h`. */
export function formatDuration(ms: number): string {
  if (ms < SECOND) return `${Math.round(ms)}ms`;
  if (ms < 10 * SECOND) return `${Math.round(ms / 100) / 10}s`;
  const parts = [
    [Math.floor(ms / DAY), "d"],
    [Math.floor((ms % DAY) / HOUR), "h"],
    [Math.floor((ms % HOUR) / MINUTE), "m"],
    [Math.floor((ms % MINUTE) / SECOND), "s"],
  ] as const;
  const largest = parts.findIndex(([count]) => count > 0);
  return parts
    .slice(largest, largest + 2)
    .filter(([count]) => count > 0)
    .map(([count, unit]) => `${count}${unit}`)
    .join(" ");
}
