import { DAY, MINUTE, SECOND } from "../../service/base/duration.ts";
import { expiries, takeStep } from "../../service/store/chores.ts";
import type { Database } from "../../service/store/database.ts";
import { latestResults, recentResults } from "../../service/store/history.ts";
import { tallies } from "../../service/store/uptime.ts";
import { addResults } from "../../service/store/results.ts";
import { rollUp, TALLY_COLUMNS } from "../../service/store/roll-up.ts";
import { bytesOf, generatedResult, numberFrom, startDatabase, timeOf, vacuum } from "../rig/database.ts";
import { usageBelow } from "../rig/processes.ts";
import { goal, note, type Scenario } from "../rig/scenario.ts";

const EVERY = 10;

/** Nearly all that is kept, because a write that is cheap in an empty table can be dear in a full one. */
async function fillRollUps(database: Database): Promise<void> {
  for (const [table, unit, periods] of [
    ["hourly_results", "hour", 28 * 24],
    ["daily_results", "day", 390],
  ]) {
    // Ten million rows in order of time would go all over the key, which takes many minutes.
    await database.query(
      `ALTER TABLE ${table} DROP CONSTRAINT ${table}_pkey;
       INSERT INTO ${table} (period, test_id, ${TALLY_COLUMNS})
       SELECT date_trunc('${unit}', now()) - ago * interval '1 ${unit}', id, 1, 0, 0, 1, 1, 1, 0
       FROM generate_series(${periods}, 2, -1) AS ago, LATERAL (SELECT id FROM tests WHERE ago > 0 OFFSET 0) AS t;
       ALTER TABLE ${table} ADD PRIMARY KEY (test_id, period)`,
      undefined,
      { timeoutMs: 10 * MINUTE },
    );
  }
  await vacuum(database);
  await database.query("CHECKPOINT", [], { timeoutMs: MINUTE });
}

export const store: Scenario = {
  about: "PostgreSQL's cost of a result from write to expiry, every 10 s of a clock that runs fast",
  size: { tests: 10_000, seconds: 900 },
  async run(run) {
    const { database, names } = await startDatabase(run);
    await fillRollUps(database);
    const results = (run.tests * run.seconds) / EVERY;
    const spent = async () => ({
      cpuUs: (await usageBelow([process.pid])).postgres.cpuUs,
      wal: await numberFrom(database, "pg_current_wal_insert_lsn() - '0/0'"),
    });
    const during = async (work: () => Promise<void>) => {
      const before = await spent();
      await work();
      const after = await spent();
      return { cpuUs: (after.cpuUs - before.cpuUs) / results, wal: (after.wal - before.wal) / results };
    };

    const start = Date.now() - run.seconds * SECOND;
    const storing = await during(async () => {
      for (let second = 0; second < run.seconds; second++) {
        const due = names.filter((_, index) => index % EVERY === second % EVERY);
        const batch = due.map((name, index) => generatedResult(name, start + second * SECOND + (index % SECOND)));
        await database.transaction((sql) => addResults(sql, batch));
        if (second % 60 === 30) await takeStep(database, rollUp, Date.now() + (second % 600 === 570 ? 10 * MINUTE : 0));
        if (second % 300 === 299) await vacuum(database).then(() => database.query("CHECKPOINT"));
      }
    });

    const page = names.slice(0, 50);
    const reads = [
      await timeOf(() => latestResults(database)),
      await timeOf(() => recentResults(database, page, { limit: 30 })),
      await timeOf(() =>
        tallies(
          database,
          page.map((name) => ({ name })),
          "24h",
        ),
      ),
    ];
    const waiting = await numberFrom(database, "SELECT coalesce(sum(size), 0) FROM result_batches");
    note(
      `the latest of all tests, then sparklines and uptime of 50: ${reads.join(", ")} ms, with ${waiting} in batches`,
    );

    let bytes = 0;
    const expiring = await during(async () => {
      while ((await takeStep(database, rollUp, Date.now() + DAY)) === "more");
      bytes = await bytesOf(database, "results");
      for (const chore of expiries(DAY)) while ((await takeStep(database, chore, Date.now() + 2 * DAY)) === "more");
      await vacuum(database);
    });
    const cpuUs = storing.cpuUs + expiring.cpuUs;
    note(
      `per result, ${(storing.wal + expiring.wal).toFixed(0)} bytes of log and ${(bytes / results).toFixed(0)} of table`,
    );
    goal("under 50 µs a result", cpuUs < 50, `${cpuUs.toFixed(1)} µs`);
  },
};
