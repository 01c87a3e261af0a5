import { MINUTE, SECOND } from "../../service/base/duration.ts";
import { type Cost, measureWatchpost } from "../rig/measure.ts";
import { goal, MIB, mib, note, percentile, type Scenario } from "../rig/scenario.ts";
import { startTarget } from "../rig/target.ts";

export const linear: Scenario = {
  about: "the cost of a tenth, a quarter, half and all of the tests, every 10 s",
  size: { tests: 10_000, seconds: 30 },
  async run(run) {
    const costs: Cost[] = [];
    for (const share of [0.1, 0.25, 0.5, 1]) {
      const smaller = { ...run, tests: Math.ceil(run.tests * share) };
      costs.push(await measureWatchpost(smaller, await startTarget(run), 10 * SECOND));
    }
    const growth = (of: (cost: Cost) => number) =>
      Math.max(...costs.slice(1).map((cost, at) => of(cost) / of(costs[at]!)));
    const [cpu, memory] = [growth(({ cpuUs }) => cpuUs), growth(({ pss, checks }) => pss / checks)];
    goal("no step adds over 10% to the CPU per check", cpu <= 1.1, `at worst ×${cpu.toFixed(2)}`);
    goal("no step adds over 10% to the memory per test", memory <= 1.1, `at worst ×${memory.toFixed(2)}`);
  },
};

export const soak: Scenario = {
  about: "memory and open sockets over time, every 5 s",
  size: { tests: 2500, seconds: 1200 },
  async run(run) {
    const { samples } = await measureWatchpost(run, await startTarget(run), 5 * SECOND);
    const quarter = (index: number, of: "pss" | "sockets") => {
      const values = samples.slice((samples.length * index) / 4, (samples.length * (index + 1)) / 4);
      return percentile(
        values.map((usage) => usage[of]),
        50,
      );
    };
    note(`MiB: ${samples.map(({ pss }) => (pss / MIB).toFixed(0)).join(" ")}`);
    note(`of which PostgreSQL: ${samples.map(({ postgres }) => (postgres.pss / MIB).toFixed(0)).join(" ")}`);
    note(`sockets: ${samples.map(({ sockets }) => sockets).join(" ")}`);
    // In the first quarter the heap and the database's buffers are still filling.
    const [before, after] = [quarter(1, "pss"), quarter(3, "pss")];
    goal(
      "memory grows under 5% from the second quarter to the last",
      after < before * 1.05,
      `${mib(before)} to ${mib(after)}`,
    );
    const [open, stillOpen] = [quarter(1, "sockets"), quarter(3, "sockets")];
    goal("open sockets grow by at most 5", stillOpen <= open + 5, `${open} to ${stillOpen}`);
  },
};

export const idle: Scenario = {
  about: "the memory of a small installation, every minute",
  size: { tests: 10, seconds: 120 },
  async run(run) {
    const { peakPss, cpuUs, checks, from, to } = await measureWatchpost(run, await startTarget(run), MINUTE);
    if (checks > 0) note(`${((cpuUs * checks) / (to - from) / 10).toFixed(2)}% of a core`);
    goal("under 150 MiB in all", peakPss < 150 * MIB, `at most ${mib(peakPss)}`);
  },
};
