/** A failure names its run, for the judge. A long outage keeps one message, as real ones do. */
const NAMED_RUNS = 3;
/** Ends a storm of runs, which the judge then reports. */
const MOST_RUNS = 200_000;
const SLOW = { check: "GET", message: "too slow", place: "durationMs" };
const GONE = { check: "GET", message: "connection refused" };

/** Gives a function that runs a test against the scenario's outages, and notes each run in `runs`. */
export function targetsOf(events, time, runs) {
  const outages = Map.groupBy(
    events.filter(({ kind }) => kind === "outage"),
    ({ test }) => test,
  );
  const asked = new Map();
  /** By test: the runs that have failed in a row. */
  const streaks = new Map();

  return async (process, clock, { name, tags: [target], timeout }) => {
    const at = time.seconds;
    const outage = outages.get(target)?.find((one) => one.at <= at && at < one.at + one.for);
    const turn = asked.get(outage) ?? 0;
    asked.set(outage, turn + 1);
    const failed = outage !== undefined && outage.pattern?.[turn % outage.pattern.length] !== "P";
    const onlySlow = failed && at < outage.at + (outage.worsensAfter ?? 0);
    const run = { id: runs.length, test: name, replica: process.index, at, failed, onlySlow, endedAt: Infinity };
    if (runs.push(run) > MOST_RUNS) process.kill();

    const streak = failed ? [...(streaks.get(name) ?? []), run.id].slice(0, NAMED_RUNS) : [];
    streaks.set(name, streak);

    const [startedAt, began] = [clock.now(), clock.monotonic()];
    await process.wait(failed && outage.hangs ? timeout : 1 + (run.id % 20));
    run.endedAt = time.seconds;
    const durationMs = clock.monotonic() - began;
    if (!failed) return { status: "pass", startedAt, durationMs, message: "", failures: [] };
    const failures = [onlySlow ? SLOW : GONE];
    return {
      status: "fail",
      startedAt,
      durationMs,
      message: `run ${streak.at(-1)} ${failures[0].message}`,
      failures,
      timeSensitive: outage.hangs,
    };
  };
}
