import { lastingName } from "./configs.ts";

/** A failure names its run, for the judge. A long outage keeps one message, as real ones do. */
const NAMED_RUNS = 3;
/** Ends a storm of runs, which the judge then reports. */
const MOST_RUNS = 200_000;
const SLOW = { check: "GET", message: "too slow", place: "durationMs" };
const UNANSWERED = [{ remote: true }];
const GONE = { check: "GET", message: "connection refused" };

/** Gives `run`, which runs a test against the scenario's outages and notes that in `runs`, and our own `network`. */
export function targetsOf(events, time, runs) {
  const byTest = (wanted) =>
    Map.groupBy(
      events.filter(({ kind }) => kind === wanted),
      ({ test }) => test,
    );
  const [outages, slownesses, faults] = [byTest("outage"), byTest("slowness"), byTest("network").get(undefined) ?? []];
  const covers = (at) => (event) => event.at <= at && at < event.at + event.for;
  const asked = new Map();
  /** By test: the runs that have failed in a row. */
  const streaks = new Map();

  const network = {
    linkFault: () => faults.filter(covers(time.seconds)).find(({ mode }) => mode === "has no link")?.mode,
  };

  /** A canary, or a run that cannot reach its target. The judge hears of neither. */
  async function blindRun(process, clock, failed) {
    const result = { startedAt: clock.now(), durationMs: 5, message: "run none", failures: [] };
    await process.wait(result.durationMs);
    return failed ? { ...result, status: "fail", unanswered: UNANSWERED } : { ...result, status: "pass" };
  }

  async function runTest(process, clock, { name: written, tags: [target] = [], timeout }) {
    const [at, name] = [time.seconds, lastingName(written)];
    if (!target) return blindRun(process, clock, faults.some(covers(at)));
    // A fault that ends between a failure and the look at the network leaves no trace.
    if (faults.filter(covers(at)).some(covers(at + 1))) return blindRun(process, clock, true);
    const outage = outages.get(target)?.find(covers(at));
    const turn = asked.get(outage) ?? 0;
    asked.set(outage, turn + 1);
    const failed = outage !== undefined && outage.pattern?.[turn % outage.pattern.length] !== "P";
    const onlySlow = failed && at < outage.at + (outage.worsensAfter ?? 0);
    const warned = !failed && slownesses.get(target)?.some(covers(at));
    const run = {
      id: runs.length,
      test: name,
      replica: process.index,
      at,
      failed,
      onlySlow,
      warned,
      endedAt: Infinity,
    };
    if (runs.push(run) > MOST_RUNS) process.kill();

    const streak = failed ? [...(streaks.get(name) ?? []), run.id].slice(0, NAMED_RUNS) : [];
    streaks.set(name, streak);

    const [startedAt, began] = [clock.now(), clock.monotonic()];
    await process.wait(failed && outage.hangs ? timeout : 1 + (run.id % 20));
    run.endedAt = time.seconds;
    const durationMs = clock.monotonic() - began;
    if (warned) return { status: "pass", startedAt, durationMs, message: `run ${run.id} is slow`, failures: [SLOW] };
    if (!failed) return { status: "pass", startedAt, durationMs, message: "", failures: [] };
    const failures = [onlySlow ? SLOW : GONE];
    return {
      status: "fail",
      startedAt,
      durationMs,
      message: `run ${streak.at(-1)} ${failures[0].message}`,
      failures,
      timeSensitive: outage.hangs,
      unanswered: onlySlow ? undefined : UNANSWERED,
    };
  }

  return { run: runTest, network };
}
