import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { FileError, messageOf, UserError } from "../../../base/errors.ts";
import { isMapping, parseJson } from "../../../conditions/values.ts";
import { readText } from "../../../config/files.ts";
import { Fields } from "../fields.ts";

const BACKUP_LIMIT_MIB = 64;
const SQLITE_START = "SQLite format 3\0";

const TABLES = [
  "monitor",
  "notification",
  "monitor_notification",
  "tag",
  "monitor_tag",
  "proxy",
  "maintenance",
  "monitor_maintenance",
  "status_page",
  "group",
  "monitor_group",
  "setting",
] as const;

/** Kuma's tables. A column is asked for in lower case without underscores, as a backup spells it another way. */
export type Kuma = Record<(typeof TABLES)[number], Fields[]>;

export async function readKuma(path: string, notes: string[]): Promise<Kuma> {
  const file = existsSync(path) && statSync(path).isDirectory() ? join(path, "kuma.db") : path;
  let tables: Map<string, unknown[]>;
  try {
    if (isSqlite(file)) {
      tables = (await import("../../../store/sqlite-file.ts")).readSqliteTables(file, TABLES);
    } else {
      tables = tablesOfBackup(readText(file, BACKUP_LIMIT_MIB));
      notes.push("A backup has no maintenance, status pages or proxies. Import kuma.db to get those too.");
    }
  } catch (error) {
    const where = error instanceof FileError && error.line > 1 ? `${file}:${error.line}` : file;
    throw new UserError(`${where}: ${messageOf(error)}`);
  }
  if (!tables.has("monitor")) {
    throw new UserError(`${file} has no monitors: it is neither Uptime Kuma's kuma.db nor its JSON backup.`);
  }
  return Object.fromEntries(TABLES.map((table) => [table, (tables.get(table) ?? []).map(asRow)])) as Kuma;
}

function isSqlite(file: string): boolean {
  if (!existsSync(file) || !statSync(file).isFile()) return false;
  const start = Buffer.alloc(SQLITE_START.length);
  const descriptor = openSync(file, "r");
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return start.toString("latin1") === SQLITE_START;
}

function asRow(row: unknown): Fields {
  const columns = Object.entries(isMapping(row) ? row : {});
  return new Fields(Object.fromEntries(columns.map(([key, value]) => [key.replaceAll("_", "").toLowerCase(), value])));
}

function parseBackup(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message may quote a password.
    const position = Number(/at position (\d+)/.exec(messageOf(error))?.[1] ?? 0);
    const message = "this is neither SQLite nor valid JSON; give kuma.db, or a backup as Uptime Kuma 1 wrote it";
    throw new FileError(message, text.slice(0, position).split("\n").length);
  }
}

function tablesOfBackup(text: string): Map<string, unknown[]> {
  const backup = parseBackup(text);
  if (!isMapping(backup) || !backup.monitorList) return new Map();
  const monitors = Object.values(backup.monitorList).filter(isMapping);
  const subscriptions = monitors.flatMap(({ id, notificationIDList }) =>
    Object.entries(notificationIDList ?? {})
      .filter(([, isOn]) => isOn)
      .map(([notificationId]) => ({ monitorId: id, notificationId })),
  );
  const tags = monitors.flatMap(({ id, tags: own }) =>
    [own]
      .flat()
      .filter(isMapping)
      .map(({ name, value }) => ({ id: name, name, monitorId: id, tagId: name, value })),
  );
  return new Map<string, unknown[]>([
    ["monitor", monitors],
    ["notification", Object.values(backup.notificationList ?? {})],
    ["monitor_notification", subscriptions],
    ["tag", tags],
    ["monitor_tag", tags],
  ]);
}

export function rowsWith(rows: Fields[], column: string, value: string | undefined): Fields[] {
  return value === undefined ? [] : rows.filter((row) => row.text(column) === value);
}

/** What a column holds as JSON text, or a backup as it is. */
export function jsonAt(row: Fields, column: string): unknown {
  const value = parseJson(row.get(column));
  if (value === undefined && String(row.get(column) ?? "").trim() !== "") throw row.mistake(column, "valid JSON");
  return value ?? undefined;
}

export function settingOf(kuma: Kuma, key: string): unknown {
  const value = rowsWith(kuma.setting, "key", key)[0]?.get("value");
  return parseJson(value) ?? value;
}
