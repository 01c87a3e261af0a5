import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync, fsyncSync } from "node:fs";
import { chmod, lstat, readdir, readFile, rename, rm, statfs } from "node:fs/promises";
import { join } from "node:path";
import { UserError } from "../../base/errors.ts";
import { CLUSTER, type Home } from "./home.ts";
import { type Programs, spawnOptions } from "./programs.ts";

export const SUPERUSER = "postgres";
const UNFINISHED = "initdb-";
/** A little less than a new cluster takes. */
const LEAST_ROOM = 32 * 1024 * 1024;

/** Makes the cluster on the first start; on later ones, checks that these programs can open it. */
export async function ensureCluster(home: Home, programs: Programs, initdbFlags: string[] = []): Promise<void> {
  await removeUnfinished(home);
  const cluster = join(home.path, CLUSTER);
  if (!existsSync(cluster)) return createCluster(home, programs, initdbFlags);

  const versionFile = join(cluster, "PG_VERSION");
  if (!existsSync(versionFile)) {
    throw new UserError(`${cluster} is not a PostgreSQL database (no PG_VERSION); restore a backup, or move it away`);
  }
  const major = (await readFile(versionFile, "utf8")).trim();
  if (major !== programs.major) {
    throw new UserError(
      `${cluster} holds data of PostgreSQL ${major}, and this Watchpost embeds PostgreSQL ${programs.major}; ` +
        `use the release that wrote it, or serve it with PostgreSQL ${major} and set DATABASE_URL`,
    );
  }
  // A restore or a volume mount may have widened the mode, and the server refuses that.
  if ((await lstat(cluster)).isDirectory()) await chmod(cluster, 0o700);
}

/** The cluster gets its name only when it is whole, so a kill at any moment leaves all of it or none. */
async function createCluster(home: Home, programs: Programs, extraFlags: string[]): Promise<void> {
  await checkRoom(home);
  const name = UNFINISHED + randomBytes(4).toString("hex");
  const flags = [
    `--pgdata=${join(home.childPath, name)}`,
    `--username=${SUPERUSER}`,
    "--encoding=UTF8",
    "--locale=C",
    // Whoever reaches the socket can read the files beside it too.
    "--auth-local=trust",
    "--auth-host=scram-sha-256",
    ...extraFlags,
  ];
  const initdb = spawn(join(programs.bin, "initdb"), flags, {
    ...spawnOptions(programs.account),
    detached: true,
    stdio: ["ignore", "ignore", "pipe", home.fd],
  });
  let output = "";
  initdb.stderr?.on("data", (chunk) => (output += chunk));
  const [code, signal] = await once(initdb, "close");
  if (code !== 0) {
    const reason = output.trim().replaceAll(home.childPath, home.path) || `initdb ended with ${signal ?? code}`;
    throw new UserError(`cannot create the embedded database in ${home.path}: ${reason}`);
  }
  await rename(join(home.path, name), join(home.path, CLUSTER));
  fsyncSync(home.fd);
}

/** Otherwise each attempt would fill the disk to the brim before it failed. */
async function checkRoom(home: Home): Promise<void> {
  const disk = await statfs(home.path).catch(() => undefined);
  // Some file systems do not know their size.
  if (!disk?.blocks || disk.bavail * disk.bsize >= LEAST_ROOM) return;
  throw new UserError(`cannot create the embedded database in ${home.path}: no space left on device; it needs 40 MB`);
}

async function removeUnfinished(home: Home): Promise<void> {
  for (const name of await readdir(home.path)) {
    if (!name.startsWith(UNFINISHED)) continue;
    // The initdb of a killed service may still be writing there; then the next start gets the rest.
    await rm(join(home.path, name), { recursive: true, force: true, maxRetries: 2 }).catch(() => {});
  }
}
