// npm run bench -- [SCENARIO…] [--tests N] [--seconds N]
import { availableParallelism, cpus, loadavg } from "node:os";
import { Command, InvalidArgumentError } from "commander";
import { messageOf } from "../service/base/errors.ts";
import { SERVICE_NODE, versionOf } from "./rig/processes.ts";
import type { Scenario, Size } from "./rig/scenario.ts";
import { alert } from "./scenarios/alert.ts";
import { container } from "./scenarios/container.ts";
import { idle, linear, soak } from "./scenarios/cost.ts";
import { feedback } from "./scenarios/feedback.ts";
import { overview } from "./scenarios/overview.ts";
import { http, https } from "./scenarios/peer.ts";
import { dns, hanging, overload, scale } from "./scenarios/punctuality.ts";
import { store } from "./scenarios/store.ts";
import { throughput } from "./scenarios/throughput.ts";
import { year } from "./scenarios/year.ts";

const SCENARIOS = new Map<string, Scenario>(
  Object.entries({
    http,
    https,
    scale,
    hanging,
    dns,
    overload,
    throughput,
    container,
    alert,
    linear,
    soak,
    idle,
    store,
    year,
    feedback,
    overview,
  }),
);

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Expected a whole number above zero.");
  return Number(text);
}

async function run(name: string, scenario: Scenario, overrides: Partial<Size>): Promise<void> {
  const size = { ...scenario.size, ...overrides };
  console.log(`\n${name}: ${scenario.about} (${size.tests} tests, ${size.seconds} s, load ${loadavg()[0]})`);
  const stops: (() => unknown)[] = [];
  try {
    await scenario.run({ ...size, onEnd: (stop) => stops.push(stop) });
  } catch (error) {
    console.log(`  FAILED  ${messageOf(error)}`);
    process.exitCode = 1;
  }
  for (const stop of stops.reverse()) await stop();
}

const list = [...SCENARIOS].map(([name, { about }]) => `  ${name.padEnd(12)}${about}`).join("\n");
const command = new Command("npm run bench --")
  .argument("[scenarios...]", "what to run", ["http", "https"])
  .option("--tests <n>", "in place of the scenario's number of tests", count)
  .option("--seconds <n>", "in place of the length of each measurement", count)
  .addHelpText("after", `\nScenarios (Linux only; the exit code is 1 if a goal is missed):\n${list}`)
  .parse();
const [names] = command.processedArgs as [string[]];
const chosen = names.map((name) => ({
  name,
  scenario: SCENARIOS.get(name) ?? command.error(`No ${name}. Try:\n${list}`),
}));

// Exiting is what stops the processes that a scenario has started.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
console.log(`${availableParallelism()} cores of ${cpus()[0]?.model}; Watchpost on Node ${versionOf(SERVICE_NODE)}`);
for (const { name, scenario } of chosen) await run(name, scenario, command.opts());
