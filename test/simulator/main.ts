// The simulator: see docs/reliability.md.
import { fork } from "node:child_process";
import { once } from "node:events";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { startPostgres } from "../support/postgres.ts";

const { values: flags } = parseArgs({
  options: {
    seed: { type: "string" },
    from: { type: "string", default: "1" },
    incidents: { type: "string", default: "100000" },
    jobs: { type: "string", default: String(availableParallelism()) },
    "keep-going": { type: "boolean" },
    trace: { type: "boolean" },
  },
});
const [first, wanted, jobs] = [flags.seed ?? flags.from, flags.incidents, flags.jobs].map(Number);
if (![first, wanted, jobs].every((number) => Number.isInteger(number) && number > 0)) {
  console.error("--seed, --from, --incidents and --jobs take whole numbers above 0");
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
  const worker = fork(new URL("worker.ts", import.meta.url), [await postgres.createDatabase()]);
  const died = () => process.exit(2);
  worker.on("exit", died);
  while (flags.seed ? next === first : totals.incidents < wanted && (flags["keep-going"] || !failed())) {
    worker.send({ seed: next++, shrink: !flags["keep-going"], trace: flags.trace });
    const [result] = await once(worker, "message");
    add(totals, result.totals);
    add(judged, result.judged);
    add(events, result.events);
    add(broken, result.broken);
    if (result.report) console.log(result.report);
  }
  worker.off("exit", died).disconnect();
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
