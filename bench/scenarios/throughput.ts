import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../service/base/duration.ts";
import { goal, namesOf, note, type Run, type Scenario } from "../rig/scenario.ts";
import { startTarget, type Target } from "../rig/target.ts";
import { httpTest, startWatchpost, storedResults } from "../rig/watchpost.ts";

/** The shares of the tests that are run, in turn. */
const LOADS = [1 / 8, 1 / 4, 1 / 2, 1];
const EVERY = 2 * SECOND;

export const throughput: Scenario = {
  about: "the rate of HTTPS checks that pass, as the load doubles past what the machine can do",
  size: { tests: 4000, seconds: 15 },
  async run(run) {
    // Such a chain costs only the one who verifies it, so the monitor is overloaded long before the target.
    const target = await startTarget(run, "https", "P-384");
    const rates: number[] = [];
    for (const load of LOADS) rates.push(await rateWith(run, target, run.tests * load));
    const peak = Math.max(...rates);
    const least = Math.min(...rates.filter((_, index) => (LOADS[index]! * run.tests * SECOND) / EVERY >= peak));
    goal("the load is too much", peak < (run.tests * SECOND) / EVERY / 2, `at most ${peak.toFixed(0)} a second`);
    goal("the rate holds 85% of its peak", least >= 0.85 * peak, `${((100 * least) / peak).toFixed(0)}%`);
  },
};

async function rateWith(run: Run, target: Target, size: number): Promise<number> {
  const tests = namesOf(size).map((name) => httpTest(target.url, name, EVERY));
  const watchpost = await startWatchpost(run, { tests, env: { NODE_EXTRA_CA_CERTS: target.authority } });
  await sleep(10 * SECOND);
  const from = Date.now();
  const to = from + run.seconds * SECOND;
  await sleep(to - from + EVERY);
  const results = [...(await storedResults(watchpost, namesOf(size))).values()].flat();
  await watchpost.stop();
  const runs = results.filter(({ startedAt }) => startedAt >= from && startedAt < to);
  const rate = runs.filter(({ status }) => status === "pass").length / run.seconds;
  const made = (runs.length / run.seconds).toFixed(0);
  note(`asked for ${(size * SECOND) / EVERY} a second: ${made} were run, and ${rate.toFixed(0)} passed`);
  return rate;
}
