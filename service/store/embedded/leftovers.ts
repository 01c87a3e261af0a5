import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { codeOf, UserError } from "../../base/errors.ts";
import { CLUSTER, type Home, isListening, SOCKET } from "./home.ts";
import { within } from "./within.ts";

const PID_FILE = join(CLUSTER, "postmaster.pid");
const SHUTDOWN_MS = 15_000;

/** What the server last wrote about itself. It may be long dead. */
export async function readPidFile(home: Home): Promise<{ pid: number; ready: boolean } | undefined> {
  const lines = (await readFile(join(home.path, PID_FILE), "utf8").catch(() => "")).split("\n");
  const pid = Number(lines[0]);
  return pid > 1 ? { pid, ready: lines[7]?.trim() === "ready" } : undefined;
}

/**
 * Clears away an earlier server; the caller holds the lock. PostgreSQL takes any process with the recorded pid for a
 * live server, even a zombie or a stranger after a reboot, so we remove its pid files. Its other guard, the shared
 * memory that every server process holds, still keeps two servers off one cluster.
 */
export async function clearLeftovers(home: Home): Promise<void> {
  await stopOrphan(home);
  for (const name of [PID_FILE, `${SOCKET}.lock`]) {
    await rm(join(home.path, name), { force: true }).catch((error: unknown) => {
      if (codeOf(error) !== "ENOTDIR") throw error;
    });
  }
}

/** Stops a server that a killed service left running. Only while the socket accepts is the recorded pid its own. */
export async function stopOrphan(home: Home): Promise<void> {
  if (!(await isListening(home, SOCKET))) return;
  for (const signal of ["SIGINT", "SIGQUIT"]) {
    const orphan = await readPidFile(home);
    try {
      if (orphan) process.kill(orphan.pid, signal);
    } catch (error) {
      if (codeOf(error) !== "ESRCH") throw error;
    }
    if (await within(SHUTDOWN_MS, async () => !(await isListening(home, SOCKET)))) {
      // Its last act is to remove the pid file, which must not be its successor's by then.
      await within(1000, async () => !(await readPidFile(home)));
      return;
    }
  }
  throw new UserError(`an earlier PostgreSQL still runs on ${home.path} and does not stop; end it and start again`);
}
