import { createLogger } from "../../service/base/log.ts";
import { Database } from "../../service/store/database.ts";
import { startEmbedded } from "../../service/store/embedded/server.ts";
import { migrate } from "../../service/store/migrate.ts";
import type { StoredResult } from "../../service/store/results.ts";
import { registerTests } from "../../service/store/tests.ts";
import { namesOf, percentile, type Run, scratchDir } from "./scenario.ts";

/** The embedded server without the service, and with the tests registered. */
export async function startDatabase(run: Run) {
  const server = await startEmbedded(scratchDir(run), createLogger({ level: "error" }));
  run.onEnd(server.stop);
  const database = new Database(server.connection, 1);
  run.onEnd(() => database.close());
  await migrate(database);
  const names = namesOf(run.tests);
  await registerTests(database, names);
  return { database, names };
}

/** One in a hundred fails. */
export function generatedResult(test: string, startedAt: number): StoredResult {
  const run = {
    test,
    startedAt,
    standsUntil: startedAt + 90_000,
    durationMs: Math.round(200 + Math.random() * 800) / 10,
  };
  if (Math.random() >= 0.01) return { ...run, status: "pass", message: "", failures: [] };
  const message = "body $.queue.depth: expected less than 100, got 412";
  return { ...run, status: "fail", message, failures: [{ check: `GET https://${test}.example.com/`, message }] };
}

export async function numberFrom(database: Database, query: string): Promise<number> {
  const [row] = await database.query<{ value: number }>(`SELECT (${query}) AS value`);
  return row!.value;
}

export const bytesOf = (database: Database, table: string) =>
  numberFrom(database, `pg_total_relation_size('${table}')`);

/** Stands in for autovacuum, which goes by the real clock. */
export const vacuum = (database: Database) => database.query("VACUUM ANALYZE", [], { timeoutMs: 600_000 });

/** The middle one of five tries, in milliseconds. */
export async function timeOf(read: () => Promise<unknown>): Promise<number> {
  const times = [];
  while (times.length < 5) {
    const began = performance.now();
    await read();
    times.push(performance.now() - began);
  }
  return Math.round(percentile(times, 50));
}
