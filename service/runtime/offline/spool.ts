import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { codeOf } from "../../base/errors.ts";

/** Where a process keeps what it has done without the database, for the next process. Each method may throw. */
export interface Spool {
  /** What earlier processes left. */
  read(): unknown[];
  /** Replaces all that this process has read or written. */
  write(content: unknown): void;
  clear(): void;
}

/** A file per process under `dataDir`. Nothing is created until the database is lost. */
export function diskSpool(dataDir: string, databaseUrl = ""): Spool {
  // Services with different databases may share a directory. A password may change between two starts.
  const database = databaseUrl.replace(/^[^?]*@/, "").replace(/\?.*/, "");
  const prefix = `${createHash("sha256").update(database).digest("hex").slice(0, 12)}-`;
  const dir = join(dataDir, "unstored");
  const own = join(dir, `${prefix}${randomBytes(6).toString("hex")}.json`);
  let inherited: string[] = [];
  const remove = (paths: string[]) => paths.forEach((path) => rmSync(path, { force: true }));

  return {
    read() {
      try {
        const names = readdirSync(dir).filter((name) => name.startsWith(prefix) && name.endsWith(".json"));
        inherited = names.map((name) => join(dir, name));
      } catch (error) {
        if (codeOf(error) !== "ENOENT") throw error;
      }
      return inherited.map((path) => JSON.parse(readFileSync(path, "utf8")));
    },
    write(content) {
      mkdirSync(dir, { recursive: true, mode: 0o700 });
      writeFileSync(`${own}.new`, JSON.stringify(content), { mode: 0o600, flush: true });
      renameSync(`${own}.new`, own);
      remove(inherited.splice(0));
    },
    clear: () => remove([own, ...inherited.splice(0)]),
  };
}
