/** What a run found. It stands until the next run, or until that is overdue. */
export type Verdict = "up" | "degraded" | "down" | "unknown";

export interface Stretch {
  from: number;
  to: number;
}

/** How a stretch of time was spent. The rest of it has no data. */
export interface Spent {
  /** With `degradedMs`, which counts as up. */
  upMs: number;
  degradedMs: number;
  downMs: number;
  maintenanceMs: number;
}

/** A test's past: its verdicts in order of time, and the maintenance that covered it. */
export interface Timeline {
  verdicts: (Stretch & { verdict: Verdict })[];
  maintenance: Stretch[];
}

/** For each of some steps, which are in order and do not overlap. Maintenance counts for neither side. */
export function spentIn(steps: Stretch[], { verdicts, maintenance }: Timeline): Spent[] {
  const spent = steps.map((): Spent => ({ upMs: 0, degradedMs: 0, downMs: 0, maintenanceMs: 0 }));
  const planned = merged(maintenance);
  for (const { index, from, to } of overlaps(planned, steps)) spent[index]!.maintenanceMs += to - from;
  const counted = [...overlaps(verdicts, gapsBetween(planned))];
  for (const { index, from, to, verdict } of overlaps(counted, steps)) {
    const step = spent[index]!;
    if (verdict === "down") step.downMs += to - from;
    else if (verdict !== "unknown") step.upMs += to - from;
    if (verdict === "degraded") step.degradedMs += to - from;
  }
  return spent;
}

export function totalOf(parts: Spent[]): Spent {
  const sum = (key: keyof Spent) => parts.reduce((total, part) => total + part[key], 0);
  return {
    upMs: sum("upMs"),
    degradedMs: sum("degradedMs"),
    downMs: sum("downMs"),
    maintenanceMs: sum("maintenanceMs"),
  };
}

/** From 0 to 1, or nothing without data. */
export function uptimeOf({ upMs, downMs }: Pick<Spent, "upMs" | "downMs">): number | undefined {
  return upMs + downMs > 0 ? upMs / (upMs + downMs) : undefined;
}

/** Each part of an item that lies within a frame, with the frame's index. Both lists are in order. */
function* overlaps<Item extends Stretch>(items: Item[], frames: Stretch[]): Generator<Item & { index: number }> {
  let first = 0;
  for (const item of items) {
    while (first < frames.length && frames[first]!.to <= item.from) first++;
    for (let index = first; index < frames.length && frames[index]!.from < item.to; index++) {
      const [from, to] = [Math.max(item.from, frames[index]!.from), Math.min(item.to, frames[index]!.to)];
      if (from < to) yield { ...item, from, to, index };
    }
  }
}

function merged(stretches: Stretch[]): Stretch[] {
  const all: Stretch[] = [];
  for (const { from, to } of stretches.toSorted((a, b) => a.from - b.from)) {
    const last = all.at(-1);
    if (last && from <= last.to) last.to = Math.max(last.to, to);
    else all.push({ from, to });
  }
  return all;
}

function gapsBetween(stretches: Stretch[]): Stretch[] {
  return [-Infinity, ...stretches.map(({ to }) => to)].map((from, index) => ({
    from,
    to: stretches[index]?.from ?? Infinity,
  }));
}
