import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../service/base/duration.ts";
import { WARM_UP } from "../rig/measure.ts";
import { goal, namesOf, note, percentile, type Scenario } from "../rig/scenario.ts";
import { startTarget } from "../rig/target.ts";
import { httpTest, startWatchpost } from "../rig/watchpost.ts";
import { EVERY, expectOnTime } from "./punctuality.ts";

/** One test in so many is down. */
const DOWN_ONE_IN = 100;

export const overview: Scenario = {
  about: "the overview loaded every second and /metrics every 15, while the tests run every 10 s",
  size: { tests: 10_000, seconds: 60 },
  async run(run) {
    const target = await startTarget(run);
    const names = namesOf(run.tests);
    for (const name of names.filter((_, index) => index % DOWN_ONE_IN === 0)) target.faults.set(name, "fail");
    const tests = names.map((name, index) => httpTest(target.url, name, EVERY, { tags: [`team-${index % 40}`] }));
    const watchpost = await startWatchpost(run, { tests });

    const ended = new AbortController();
    const healthy = names.filter((name) => !target.faults.has(name));
    const [pages, scrapes] = await Promise.all([
      timeRequests(`${watchpost.url}/`, SECOND, ended.signal),
      timeRequests(`${watchpost.url}/metrics`, 15 * SECOND, ended.signal),
      expectOnTime(run, watchpost, target, healthy),
      sleep(WARM_UP + run.seconds * SECOND).then(() => ended.abort()),
    ]);
    goal("95% of overviews answer within 200 ms", percentile(pages, 95) <= 200, describe(pages));
    note(`/metrics: ${describe(scrapes)}`);
  },
};

async function timeRequests(url: string, everyMs: number, until: AbortSignal): Promise<number[]> {
  const times = [];
  await sleep(WARM_UP);
  while (!until.aborted) {
    const began = performance.now();
    const response = await fetch(url);
    await response.arrayBuffer();
    const ms = performance.now() - began;
    times.push(response.ok ? Math.round(ms) : Infinity);
    await sleep(Math.max(0, everyMs - ms));
  }
  return times;
}

function describe(times: number[]): string {
  return `${percentile(times, 95)} ms (median ${percentile(times, 50)}, worst ${percentile(times, 100)}, of ${times.length})`;
}
