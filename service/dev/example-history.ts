import { randomUUID } from "node:crypto";
import { DAY, HOUR, MINUTE } from "../base/duration.ts";
import type { Logger } from "../base/log.ts";
import { Database, type Sql } from "../store/database.ts";
import { startEmbedded } from "../store/embedded/server.ts";
import { saveIncidents } from "../store/incidents.ts";
import { migrate } from "../store/migrate.ts";
import { addResults, type StoredResult } from "../store/results.ts";
import { addNotice, addUpdate, type NoticeStatus } from "../store/status-notices.ts";
import { registerTests } from "../store/tests.ts";

const MADE_UP = "Made up for the example";

type Spell = [kind: "down" | "slow", daysAgo: number, minutes: number];

/** By test: for how many days it has run, and what went wrong. Only tests without actions were down, so nobody is told. */
const PASTS: Record<string, [days: number, ...Spell[]]> = {
  shop: [90, ["slow", 33, 50]],
  "front-page": [90],
  payments: [90, ["down", 71, 6], ["down", 26, 95], ["slow", 25, 180], ["down", 4, 38]],
  search: [90, ["slow", 58, 240], ["down", 47, 22], ["down", 12, 4]],
  "order-mail": [55, ["down", 19, 9]],
};

const NOTICES: { title: string; test: string; daysAgo: number; updates: [minutes: number, NoticeStatus, string][] }[] =
  [
    {
      title: "Example: card payments were declined",
      test: "payments",
      daysAgo: 4,
      updates: [
        [5, "investigating", "Some card payments are declined. We are looking into it."],
        [18, "identified", "A certificate at our payment provider has expired."],
        [45, "resolved", "Payments work again. Nobody was charged for an order that failed."],
      ],
    },
    {
      title: "Example: order confirmations arrive late",
      test: "order-mail",
      daysAgo: HOUR / DAY,
      updates: [
        [0, "investigating", "Confirmations take up to an hour. The orders themselves go through."],
        [40, "monitoring", "We have cleared the queue, and are watching it."],
      ],
    },
  ];

/** Gives the tests of `examples/dev` a past, in a new data directory, so that the status page and reports are full. */
export async function writeExampleHistory(dataDir: string, log: Logger): Promise<void> {
  const server = await startEmbedded(dataDir, log);
  const database = new Database(server.connection, 1);
  try {
    await migrate(database);
    await database.transaction((sql) => addHistory(sql, Date.now()));
  } finally {
    await database.close();
    await server.stop();
  }
}

async function addHistory(sql: Sql, now: number): Promise<void> {
  await registerTests(sql, Object.keys(PASTS));
  for (const [test, [days, ...spells]] of Object.entries(PASTS)) {
    const run = (startedAt: number, status: StoredResult["status"], message = ""): StoredResult => ({
      test,
      status,
      startedAt,
      standsUntil: now + MINUTE,
      durationMs: 20,
      message,
      failures: [],
    });
    const runs = [run(now - days * DAY, "pass")];
    for (const [kind, daysAgo, minutes] of spells) {
      const since = now - daysAgo * DAY;
      const until = since + minutes * MINUTE;
      runs.push(run(since, kind === "down" ? "fail" : "pass", MADE_UP), run(until, "pass"));
      if (kind === "down") await addOutage(sql, test, since, until);
    }
    await addResults(sql, [...runs, run(now, "pass")]);
  }
  for (const { title, test, daysAgo, updates } of NOTICES) {
    const began = Math.round(now - daysAgo * DAY);
    const [first, ...rest] = updates.map(([minutes, status, text]) => ({
      status,
      text,
      at: began + minutes * MINUTE,
      by: "example",
    }));
    const notice = await addNotice(sql, { title, tests: [test] }, first!);
    for (const update of rest) await addUpdate(sql, notice!.id, update);
  }
}

function addOutage(sql: Sql, name: string, since: number, closedAt: number): Promise<void> {
  const times = { since, openedAt: since + MINUTE, closedAt, closeReason: "recovered" as const };
  const story = { cause: MADE_UP, message: MADE_UP, failures: [], flapping: false, dependants: [] };
  return saveIncidents(sql, [{ id: randomUUID(), test: { name, tags: [] }, ...times, ...story }]);
}
