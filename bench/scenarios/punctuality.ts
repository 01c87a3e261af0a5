import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../service/base/duration.ts";
import { nextSlot } from "../../service/schedule/slots.ts";
import { WARM_UP } from "../rig/measure.ts";
import { startResolver } from "../rig/resolver.ts";
import { goal, namesOf, note, percentile, type Run, type Scenario, sum } from "../rig/scenario.ts";
import { startTarget, type Target } from "../rig/target.ts";
import { httpTest, startWatchpost, storedResults, type Watchpost } from "../rig/watchpost.ts";

export const EVERY = 10 * SECOND;
const SIZE = { tests: 10_000, seconds: 60 };
/** Nearly a whole interval, so that nearly all the hanging tests are under way at any time. */
const HANG = { timeout: "9s" };

/** For each slot in the coming `seconds`, how long after it the target got its request. Infinite if it got none. */
async function watchSlots({ seconds }: Run, { arrivals }: Target, names: string[], every: number): Promise<number[]> {
  await sleep(WARM_UP);
  const from = Date.now();
  await sleep(seconds * SECOND + every);
  return names.flatMap((name) => {
    const lags = [];
    for (let slot = nextSlot({ name, every }, from).at; slot <= from + seconds * SECOND; slot += every) {
      lags.push((arrivals.get(name)?.find((at) => at >= slot && at < slot + every) ?? Infinity) - slot);
    }
    return lags;
  });
}

export async function expectOnTime(run: Run, watchpost: Watchpost, target: Target, names: string[]): Promise<void> {
  const lags = await watchSlots(run, target, names, EVERY);
  const missed = lags.filter((lag) => lag === Infinity).length;
  const [median, p99, worst] = [50, 99, 100].map((percent) => percentile(lags, percent));
  goal("no slot missed", missed === 0, `${missed} of ${lags.length}`);
  goal("99% reach the target within 100 ms", p99! <= 100, `${p99} ms (median ${median}, worst ${worst})`);
  await expectNoBlame(watchpost, names);
}

async function expectNoBlame(watchpost: Watchpost, names: string[]): Promise<void> {
  const results = [...(await storedResults(watchpost, names)).values()].flat();
  const failures = results.filter(({ status }) => status === "fail");
  const unknown = results.filter(({ status }) => status === "unknown").length;
  const counts = `${failures.length} failures and ${unknown} unknown in ${results.length} results`;
  goal("no healthy target is blamed", results.length > 0 && failures.length === 0, counts);
  if (failures[0]) note(failures[0].message);
}

async function expectFailing(watchpost: Watchpost, names: string[]): Promise<void> {
  const results = [...(await storedResults(watchpost, names)).values()];
  const failing = results.filter((ofTest) => ofTest.some(({ status }) => status === "fail")).length;
  goal(
    "every hanging test fails",
    failing === names.length,
    `${failing} of ${names.length}: ${results[0]?.[0]?.message}`,
  );
}

function splitOffFifth(tests: number) {
  const names = namesOf(tests);
  return { stuck: names.slice(0, tests / 5), healthy: names.slice(tests / 5) };
}

export const scale: Scenario = {
  about: "missed slots, start lag and time to ready, every 10 s",
  size: SIZE,
  async run(run) {
    const target = await startTarget(run);
    const names = namesOf(run.tests);
    const tests = names.map((name) => httpTest(target.url, name, EVERY));
    const first = await startWatchpost(run, { tests });
    goal("ready within 5 s with a new database", first.readyMs <= 5 * SECOND, `${first.readyMs.toFixed(0)} ms`);
    await expectOnTime(run, first, target, names);
    await first.stop();
    const { readyMs } = await startWatchpost(run, { tests, data: first.data });
    goal("ready within 5 s of a restart", readyMs <= 5 * SECOND, `${readyMs.toFixed(0)} ms`);
  },
};

export const hanging: Scenario = {
  about: "the other tests, while a fifth of the targets never answer",
  size: SIZE,
  async run(run) {
    const target = await startTarget(run);
    const { stuck, healthy } = splitOffFifth(run.tests);
    for (const name of stuck) target.faults.set(name, "hang");
    const tests = [...stuck, ...healthy].map((name) => httpTest(target.url, name, EVERY, HANG));
    const watchpost = await startWatchpost(run, { tests });
    await expectOnTime(run, watchpost, target, healthy);
    await expectFailing(watchpost, stuck);
  },
};

export const dns: Scenario = {
  about: "the other tests, while a fifth of the name lookups hang; needs root",
  size: SIZE,
  async run(run) {
    const target = await startTarget(run);
    const resolver = await startResolver(run);
    const { stuck, healthy } = splitOffFifth(run.tests);
    const testIn = (zone: string) => (name: string) =>
      httpTest(target.url.replace("127.0.0.1", `${name}.${zone}.test`), name, EVERY, HANG);
    const tests = [...stuck.map(testIn("hang")), ...healthy.map(testIn("well"))];
    const watchpost = await startWatchpost(run, { tests, wrapper: resolver.wrapper });
    await expectOnTime(run, watchpost, target, healthy);
    await expectFailing(watchpost, stuck);
    note(`${resolver.ignored} queries went unanswered`);
  },
};

export const overload: Scenario = {
  about: "more checks than the machine can do, every second",
  size: { tests: 10_000, seconds: 45 },
  async run(run) {
    const target = await startTarget(run);
    const names = namesOf(run.tests);
    // A limit that the target keeps, and that the monitor's own queue does not.
    const tests = names.map((name) => httpTest(target.url, name, SECOND, {}, { durationMs: { lt: 100 } }));
    const watchpost = await startWatchpost(run, { tests });
    const readyAt = Date.now();
    const lags = await watchSlots(run, target, names, SECOND);
    const missed = lags.filter((lag) => lag === Infinity).length;
    goal("the load is too much", missed > 0, `${missed} of ${lags.length} slots saw no request`);
    const metrics = await (await fetch(`${watchpost.url}/metrics`)).text();
    const skipped = sum([...metrics.matchAll(/^watchpost_skipped_runs_total\S* (\S+)/gm)].map(([, n]) => Number(n)));
    const requests = sum([...target.arrivals.values()].map((times) => times.length));
    const slots = Math.round((run.tests * (Date.now() - readyAt)) / SECOND);
    // The slots of the first and the last few seconds are in neither count.
    const counts = `${requests} requests and ${skipped} skipped in ${slots} slots`;
    goal("skipped runs are counted", Math.abs(requests + skipped - slots) <= 5 * run.tests, counts);
    await expectNoBlame(watchpost, names);
  },
};
