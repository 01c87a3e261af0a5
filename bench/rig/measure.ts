import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../service/base/duration.ts";
import { usageBelow } from "./processes.ts";
import { goal, mib, namesOf, note, percentile, type Run, sum, until } from "./scenario.ts";
import type { Target } from "./target.ts";
import { httpTest, startWatchpost, unstored } from "./watchpost.ts";

const SAMPLES = 40;
/** First runs are out of turn, and the compiler is still at work. */
export const WARM_UP = 15 * SECOND;

export interface Window {
  from: number;
  to: number;
}

export type Cost = Awaited<ReturnType<typeof measureCost>>;

/** Once every test has been run, what the processes below `pids` spend on the requests that reach the target. */
export async function measureCost({ tests, seconds }: Run, pids: number[], target: Target) {
  await until("a run of every test", () => target.arrivals.size >= tests);
  await sleep(WARM_UP);
  const first = await usageBelow(pids);
  const from = Date.now();
  const samples = [];
  for (let sample = 1; sample <= SAMPLES; sample++) {
    await sleep(Math.max(0, from + (seconds * SECOND * sample) / SAMPLES - Date.now()));
    samples.push(await usageBelow(pids));
  }
  const to = Date.now();
  const last = samples.at(-1)!;
  const checks = sum([...target.arrivals.values()].map((times) => times.filter((at) => at >= from && at < to).length));
  const memory = samples.map(({ pss }) => pss);
  return {
    from,
    to,
    checks,
    samples,
    cpuUs: (last.cpuUs - first.cpuUs) / checks,
    postgresUs: (last.postgres.cpuUs - first.postgres.cpuUs) / checks,
    pss: percentile(memory, 50),
    peakPss: Math.max(...memory),
    postgresPss: percentile(
      samples.map(({ postgres }) => postgres.pss),
      50,
    ),
  };
}

export function noteCost(monitor: string, { checks, cpuUs, pss, peakPss, postgresUs, postgresPss }: Cost): void {
  const share = postgresPss > 0 ? `; PostgreSQL's share is ${postgresUs.toFixed(0)} µs and ${mib(postgresPss)}` : "";
  note(`${monitor}: ${checks} checks, ${cpuUs.toFixed(0)} µs each, ${mib(pss)} (peak ${mib(peakPss)})${share}`);
}

/** Starts Watchpost on `target`, measures it, makes sure that it stored what it found, and stops it. */
export async function measureWatchpost(run: Run, target: Target, everyMs: number, more: object[] = []): Promise<Cost> {
  const tests = [...namesOf(run.tests).map((name) => httpTest(target.url, name, everyMs)), ...more];
  const watchpost = await startWatchpost(run, { tests, env: { NODE_EXTRA_CA_CERTS: target.authority } });
  const cost = await measureCost(run, [watchpost.pid], target);
  const missing = await unstored(watchpost, target, cost.to);
  await watchpost.stop();
  noteCost(`Watchpost, ${run.tests} tests`, cost);
  goal("every check is stored as a pass", missing === 0, `${missing} are not`);
  return cost;
}
