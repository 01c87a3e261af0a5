import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { messageOf, UserError } from "../base/errors.ts";
import { createLogger } from "../base/log.ts";
import { type Connection, connectionOf } from "../store/connection.ts";
import { Database } from "../store/database.ts";
import { CLUSTER, homePath } from "../store/embedded/home.ts";
import { findEmbedded, startEmbedded } from "../store/embedded/server.ts";
import { readDatabaseUrl } from "./settings.ts";

export const withDataFlag = (command: Command) =>
  command.option("--data <dir>", "the service's data directory, in place of DATABASE_URL (default: data)");

/** Opens the database that `run` would use. An embedded server that is not running is started for as long as it takes. */
export async function withDatabase<Result>(
  { data: given, mayCreate }: { data?: string; mayCreate: boolean },
  work: (database: Database, place: string) => Promise<Result>,
): Promise<Result> {
  const [url, data] = [readDatabaseUrl(process.env), given ?? "data"];
  if (url && given) throw new UserError("Both --data and DATABASE_URL name a database. Leave one of them out.");
  if (url) return using(connectionOf(url, process.env), "the database of DATABASE_URL", work);
  const place = `the embedded database in ${data}`;
  const running = await findEmbedded(data);
  if (running) return using(running, place, work);
  if (!mayCreate && !existsSync(join(homePath(data), CLUSTER))) {
    throw new UserError(
      `There is no database in ${data}. Name the service's directory with --data, or set DATABASE_URL.`,
    );
  }
  // The standard output may be carrying a backup.
  const embedded = await startEmbedded(data, createLogger().child({}, { level: "silent" }));
  try {
    return await using(embedded.connection, place, work);
  } finally {
    await embedded.stop();
  }
}

async function using<Result>(
  connection: Connection,
  place: string,
  work: (database: Database, place: string) => Promise<Result>,
) {
  const database = new Database(connection, 1);
  try {
    return await work(database, place);
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`Cannot use ${place}: ${messageOf(error)}`);
  } finally {
    await database.close();
  }
}
