const SLOW = { check: "GET", message: "too slow", place: "durationMs" };
const GONE = { check: "GET", message: "connection refused" };

/** Gives a function that runs a test against the scenario's outages, and notes each run in `runs`. */
export function targetsOf(events, time, runs) {
  const outages = Map.groupBy(
    events.filter(({ kind }) => kind === "outage"),
    ({ test }) => test,
  );
  const asked = new Map();

  return async (process, clock, { name, tags: [target], timeout }) => {
    const at = time.seconds;
    const outage = outages.get(target)?.find((one) => one.at <= at && at < one.at + one.for);
    const turn = asked.get(outage) ?? 0;
    asked.set(outage, turn + 1);
    const failed = outage !== undefined && outage.pattern?.[turn % outage.pattern.length] !== "P";
    const onlySlow = failed && at < outage.at + (outage.worsensAfter ?? 0);
    const run = { id: runs.length, test: name, replica: process.index, at, failed, onlySlow, endedAt: Infinity };
    runs.push(run);

    const [startedAt, began] = [clock.now(), clock.monotonic()];
    await process.wait(failed && outage.hangs ? timeout : 0);
    run.endedAt = time.seconds;
    const durationMs = clock.monotonic() - began;
    if (!failed) return { status: "pass", startedAt, durationMs, message: "", failures: [] };
    const failures = [onlySlow ? SLOW : GONE];
    return { status: "fail", startedAt, durationMs, message: `run ${run.id}`, failures, timeSensitive: outage.hangs };
  };
}
