import { DAY, HOUR, MINUTE, SECOND } from "../../service/base/duration.ts";
import { expiries, takeStep } from "../../service/store/chores.ts";
import type { Database } from "../../service/store/database.ts";
import { lastFailure, recentResults } from "../../service/store/history.ts";
import { series, tallies } from "../../service/store/uptime.ts";
import { addResults } from "../../service/store/results.ts";
import { rollUp } from "../../service/store/roll-up.ts";
import { bytesOf, generatedResult, startDatabase, timeOf, vacuum } from "../rig/database.ts";
import { goal, mib, note, type Scenario, sum } from "../rig/scenario.ts";

const KEEP_RESULTS = 7 * DAY;
const TABLES = ["results", "hourly_results", "daily_results"];

/** From `from` to `to` days ago, a result every `every`, moved after each `move`, and expired daily. */
interface Era {
  from: number;
  to: number;
  every: number;
  move: number;
}

/** Roll-ups are of one size however often a test ran, so the past is thinned out to what is still kept of it. */
const UNTIL_FULL: Era[] = [
  { from: 440, to: 60, every: DAY, move: DAY },
  { from: 60, to: 16, every: HOUR, move: DAY },
  { from: 16, to: 6, every: MINUTE, move: 10 * MINUTE },
];
const THEREAFTER: Era = { from: 6, to: 0, every: MINUTE, move: 10 * MINUTE };

export const year: Scenario = {
  about: "size and speed after 440 generated days, every minute; --seconds is the time allowed",
  size: { tests: 100, seconds: 1200 },
  async run(run) {
    const { database, names } = await startDatabase(run);
    const now = Date.now();
    const liveThrough = async ({ from, to, every, move }: Era) => {
      for (let at = now - from * DAY; at < now - to * DAY; at += move) {
        if (Date.now() > now + run.seconds * SECOND) throw new Error("out of time; raise --seconds");
        const times = Array.from({ length: move / every }, (_, index) => at + index * every);
        await addResults(
          database,
          times.flatMap((time) => names.map((name) => generatedResult(name, time))),
        );
        await takeStep(database, rollUp, Date.now() + HOUR);
        if ((now - at - move) % DAY === 0 && every < DAY) await expireAll(database, at + move);
      }
    };
    const sizes = () => Promise.all(TABLES.map((table) => bytesOf(database, table)));

    for (const era of UNTIL_FULL) await liveThrough(era);
    const full = sum(await sizes());
    await liveThrough(THEREAFTER);
    const last = await sizes();
    note(
      TABLES.map((table, at) => `${table} ${(last[at]! / run.tests / 1024).toFixed(0)} KiB`).join(", ") + " per test",
    );
    goal("six more days add under 2%", sum(last) < full * 1.02, `${mib(full)} to ${mib(sum(last))}`);
    await timeReads(database, names, now);
  },
};

async function expireAll(database: Database, now: number): Promise<void> {
  for (const chore of expiries(KEEP_RESULTS)) while ((await takeStep(database, chore, now)) === "more");
  await vacuum(database);
}

async function timeReads(database: Database, names: string[], now: number): Promise<void> {
  const [page, test] = [names.slice(0, 50), names[0]!];
  const days = (await series(database, { name: test }, "1y", now - DAY)).filter(
    ({ uptime }) => uptime !== undefined,
  ).length;
  goal("the year is whole", days === 365, `${days} days`);
  const reads: Record<string, () => Promise<unknown>> = {
    [`sparklines of ${page.length}`]: () => recentResults(database, page, { limit: 30 }),
    "100 results from 6 days ago": () => recentResults(database, [test], { limit: 100, before: now - 6 * DAY }),
    "the last failure": () => lastFailure(database, test),
  };
  for (const range of ["24h", "30d", "1y"] as const) {
    reads[`uptime of ${page.length} over ${range}`] = () =>
      tallies(
        database,
        page.map((name) => ({ name })),
        range,
      );
    reads[`the series of ${range}`] = () => series(database, { name: test }, range);
  }
  for (const [what, read] of Object.entries(reads)) {
    const ms = await timeOf(read);
    goal(`${what} within 100 ms`, ms <= 100, `${ms} ms`);
  }
}
