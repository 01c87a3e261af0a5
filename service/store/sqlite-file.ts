import { chmodSync, constants, copyFileSync, mkdtempSync, realpathSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import sqlite from "node-sqlite3-wasm";
import { codeOf } from "../base/errors.ts";

const MOST_TRIES = 5;

export type Row = Record<string, unknown>;

/**
 * Whole tables of another program's SQLite database, which may be in use. A table that it lacks is absent.
 * Even a reader makes files beside a database, and a lock that this library takes is not SQLite's, so a copy is read.
 */
export function readSqliteTables(path: string, tables: readonly string[]): Map<string, Row[]> {
  const scratch = mkdtempSync(join(tmpdir(), "watchpost-sqlite-"));
  try {
    const copy = join(scratch, "copy.db");
    copyDatabase(realpathSync(path), copy);
    const database = new sqlite.Database(copy, { fileMustExist: true });
    try {
      // The library has no shared memory, without which only an exclusive reader can open a write-ahead log.
      database.exec("PRAGMA locking_mode = EXCLUSIVE");
      const present = database.all("SELECT name FROM sqlite_master WHERE type = 'table'").map(({ name }) => name);
      const found = tables.filter((table) => present.includes(table));
      return new Map(found.map((table) => [table, database.all(`SELECT * FROM "${table}"`)]));
    } finally {
      database.close();
    }
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}

/** The newest rows are in the log, which fits the main file as long as that has not been written in between. */
function copyDatabase(path: string, copy: string): void {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const before = statSync(path).mtimeMs;
    for (const suffix of ["", "-wal", "-journal"]) {
      rmSync(copy + suffix, { force: true });
      try {
        copyFileSync(path + suffix, copy + suffix, constants.COPYFILE_FICLONE);
        chmodSync(copy + suffix, 0o600);
      } catch (error) {
        if (!suffix || codeOf(error) !== "ENOENT") throw error;
      }
    }
    if (statSync(path).mtimeMs === before) return;
  }
  throw new Error("it keeps changing; stop the program that uses it, and try again");
}
