// The simulator: see docs/how-it-works/reliability.md.
import { fork } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { startPostgres } from "../support/postgres.ts";
import { FLAWS } from "./flaws.ts";

const PROGRESS_EVERY = 5000;

const { values: flags } = parseArgs({
  options: {
    seed: { type: "string" },
    from: { type: "string", default: "1" },
    incidents: { type: "string", default: "100000" },
    tests: { type: "string", default: "1000" },
    jobs: { type: "string", default: String(availableParallelism() + 1) },
    "keep-going": { type: "boolean" },
    flaw: { type: "string" },
    trace: { type: "boolean" },
  },
});
const [first, wanted, tests, jobs] = [flags.seed ?? flags.from, flags.incidents, flags.tests, flags.jobs].map(Number);
if (![first, wanted, tests, jobs].every((number) => Number.isInteger(number) && number > 0)) {
  console.error("--seed, --from, --incidents, --tests and --jobs take whole numbers above 0");
  process.exit(2);
}

if (flags.flaw && !Object.hasOwn(FLAWS, flags.flaw)) {
  console.error(`--flaw takes one of ${Object.keys(FLAWS).join(", ")}`);
  process.exit(2);
}

const startedAt = performance.now();
const postgres = await startPostgres({ autovacuum: "off", synchronous_commit: "off", jit: "off" });
const totals = { incidents: 0, messages: 0, runs: 0, hours: 0 };
const [judged, events, broken] = [{}, {}, {}];
const add = (sums, counts) => Object.entries(counts).forEach(([key, count]) => (sums[key] = (sums[key] ?? 0) + count));
const failed = () => Object.keys(broken).length > 0;
let next = first;

async function work() {
  // A Unix socket answers sooner than TCP, and most of the time goes to round trips.
  const url = `${await postgres.createDatabase()}?host=${postgres.socketDir}`;
  const worker = fork(new URL("worker.ts", import.meta.url), [url], {
    execArgv: ["--import", import.meta.resolve("./flaws.ts")],
    env: { ...process.env, FLAW: flags.flaw ?? "" },
  });
  const died = () => process.exit(2);
  worker.on("exit", died);
  while (flags.seed ? next === first : totals.incidents < wanted && (flags["keep-going"] || !failed())) {
    worker.send({ seed: next++, tests, shrink: !flags["keep-going"] && !flags.flaw, trace: flags.trace });
    const [result] = await once(worker, "message");
    const milestone = (Math.floor(totals.incidents / PROGRESS_EVERY) + 1) * PROGRESS_EVERY;
    add(totals, result.totals);
    if (totals.incidents >= milestone) console.error(`${totals.incidents} incidents, at seed ${next - 1}`);
    add(judged, result.judged);
    add(events, result.events);
    add(broken, result.broken);
    if (result.report) console.log(result.report);
  }
  worker.off("exit", died).disconnect();
  await once(worker, "exit");
}
await Promise.all(Array.from({ length: flags.seed ? 1 : jobs }, work));
await postgres.close();

const listed = (counts) =>
  Object.entries(counts)
    .map(([what, count]) => `${Math.round(count)} ${what}`)
    .join(", ");
const violations = Object.values(broken).reduce((sum, count) => sum + count, 0);
console.log(`Seeds ${first} to ${next - 1}, in ${Math.round((performance.now() - startedAt) / 1000)} s
Played:     ${listed(totals)}
Events:     ${listed(events)}
Judged:     ${listed(judged)}
Violations: ${violations}${Object.entries(broken)
  .map(([rule, count]) => `\n  ${count} of "${rule}"`)
  .join("")}`);
process.exitCode = failed() ? 1 : 0;
