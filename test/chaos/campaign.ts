// The chaos campaign: see docs/how-it-works/reliability.md.
import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { until } from "../support/basics.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { configDir, mailEnv } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";
import { createFaults } from "./faults.ts";
import { createFleet } from "./fleet.ts";
import { FAIL_AFTER, startWitness } from "./target.ts";
import { judge, REPORT_TEMPLATE } from "./verdict.ts";

const { values: flags } = parseArgs({
  options: {
    seed: { type: "string", default: "1" },
    incidents: { type: "string", default: "1000" },
    short: { type: "boolean" },
    "without-retry": { type: "boolean" },
  },
});
const wanted = flags.short ? 1 : Number(flags.incidents);
const names = Array.from({ length: 60 }, (_, index) => `test-${index}`);
const recipients = ["first@example.com", "second@example.com"];

const startedAt = Date.now();
const [postgres, smtp, witness] = await Promise.all([
  startPostgres({ fsync: "on" }),
  startSmtp(),
  startWitness(flags.seed, names),
]);
const databaseUrl = await postgres.createDatabase();
const config = configDir({
  tests: names.map((name) => ({
    name,
    every: "1s",
    failAfter: FAIL_AFTER,
    flapping: false,
    checks: [
      { type: "http", url: `${witness.url}/${name}`, headers: { "x-process": "${PROCESS}" }, expect: { body: "ok" } },
    ],
    actions: ["oncall"],
  })),
  actions: [
    {
      name: "oncall",
      type: "email",
      to: recipients,
      groupWait: "0s",
      groupInterval: "0s",
      selfAlerts: false,
      text: REPORT_TEMPLATE,
    },
  ],
});
const sabotage = flags["without-retry"]
  ? { NODE_OPTIONS: `--import ${import.meta.resolve("./without-retry.ts")}` }
  : {};
const env = { DATABASE_URL: databaseUrl, ...mailEnv(smtp), ...sabotage };
const fleet = createFleet({ size: 3, configDir: config.path, env });
const faults = createFaults({ seed: flags.seed, fleet, postgres, smtp, witness });

await fleet.startAll();
await fleet.ready();
witness.breaking = true;
const calm = new AbortController();
const mailFaults = faults.strikeMail(calm.signal);
await faults.strikeMachines(() => witness.outages.length >= wanted, { combined: !flags.short });
calm.abort();
await mailFaults;

witness.breaking = false;
await until("the last outage to end", witness.allUp);
const outboxIsEmpty = async () =>
  (await queryOnce(databaseUrl, "SELECT FROM incidents WHERE NOT settled AND test !~ ':'")).length === 0;
await until("the outbox to drain", outboxIsEmpty, 120_000);
await fleet.stopAll();
await Promise.all([postgres.close(), smtp.stop(), witness.close()]);

const verdict = judge({
  outages: witness.outages,
  seenBlind: witness.seenBlind,
  recipients,
  messages: smtp.messages,
  faults: faults.log,
});
const unexplained = verdict.duplicates.filter(({ reason }) => !reason);
const tally = (items, key) =>
  Object.entries(Object.groupBy(items, key)).map(([name, all]) => `${all.length} × ${name}`);
console.log(`Seed ${flags.seed}, ${Math.round((Date.now() - startedAt) / 1000)} s, ${fleet.replicas.length} replicas
Faults:       ${tally(faults.log, ({ kind }) => kind).join(", ")}
Incidents:    ${witness.outages.length}, so ${witness.outages.length * recipients.length * 2} alerts; ${smtp.messages.length} messages
Takeovers:    ${faults.takeovers.length}, the slowest in ${(Math.max(...faults.takeovers) / 1000).toFixed(1)} s
Lost:         ${verdict.lost.length}
Out of order: ${verdict.misordered.length}
Unfounded:    ${verdict.unfounded.length}
Duplicates:   ${[verdict.duplicates.length, ...tally(verdict.duplicates, ({ reason }) => reason ?? "UNEXPLAINED")].join(", ")}`);

const problems = [
  ...verdict.lost.map((alert) => `lost: ${alert}`),
  ...verdict.misordered.map((alert) => `out of order: ${alert}`),
  ...verdict.unfounded.map((line) => `unfounded: ${line}`),
  ...unexplained.map(({ alert, earlier }) => `repeated: ${alert}, sent by ${earlier.ehlo} at ${earlier.receivedAt}`),
];
if (problems.length > 0) {
  const dir = mkdtempSync(join(tmpdir(), "watchpost-chaos-"));
  for (const { name, stdout, stderr } of fleet.all) writeFileSync(join(dir, `${name}.log`), stdout + stderr);
  const mailbox = smtp.messages.map(({ receivedAt, ehlo, envelope, text }) => ({
    receivedAt,
    ehlo,
    ...envelope,
    text,
  }));
  writeFileSync(join(dir, "campaign.json"), JSON.stringify({ problems, faults: faults.log, mailbox }, null, 1));
  console.log(`\n${problems.slice(0, 10).join("\n")}\nFAILED. The logs are in ${dir}`);
}
process.exitCode = problems.length > 0 ? 1 : 0;
