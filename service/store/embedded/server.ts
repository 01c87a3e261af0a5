import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { ClientConfig } from "pg";
import { codeOf, messageOf, UserError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { secureHome } from "./account.ts";
import { ensureCluster } from "./cluster.ts";
import { createHome, isListening, openHome, SOCKET } from "./home.ts";
import { stopOrphan } from "./leftovers.ts";
import { lockHome } from "./lock.ts";
import { connectionTo, type Postmaster, startPostmaster } from "./postmaster.ts";
import { findPrograms } from "./programs.ts";
import { SETTINGS } from "./settings.ts";

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 10_000;
const NOTEWORTHY = /^(WARNING|PANIC):|terminated by signal|No space left/;

const DIRECTORY_PROBLEMS: Record<string, string> = {
  EACCES: "this user has no permission to write there",
  EPERM: "this user has no permission to own or change it",
  EROFS: "its file system is read-only",
  ENOSPC: "its disk is full",
  ENOTDIR: "a file is in its place, not a directory",
};

export interface EmbeddedServer {
  /** Valid in this process only, and across restarts of the server. */
  connection: ClientConfig;
  stop(): Promise<void>;
}

/** Runs a private PostgreSQL under `dataDir`, and keeps it running until `stop`. */
export async function startEmbedded(dataDir: string, log: Logger): Promise<EmbeddedServer> {
  const cleanups: (() => void | Promise<void>)[] = [];
  let stopped: Promise<void> | undefined;
  const cleanUp = async () => {
    for (const cleanup of cleanups.toReversed()) await cleanup();
  };
  try {
    const home = createHome(dataDir);
    cleanups.push(home.close);
    cleanups.push(await lockHome(home));
    await stopOrphan(home);
    const programs = await findPrograms(home, await secureHome(home));
    cleanups.push(programs.release);
    await ensureCluster(home, programs);

    const onLine = (line: string) => log[NOTEWORTHY.test(line) ? "warn" : "debug"](`PostgreSQL: ${line}`);
    const start = (signal: AbortSignal) => startPostmaster({ home, programs, settings: SETTINGS, onLine, signal });
    cleanups.push(await keepRunning(start, log));
    return { connection: connectionTo(home), stop: () => (stopped ??= cleanUp()) };
  } catch (error) {
    await cleanUp();
    throw explain(error, dataDir);
  }
}

/** The connection to the server that a service is running under `dataDir`, if there is one. Changes nothing. */
export async function findEmbedded(dataDir: string): Promise<ClientConfig | undefined> {
  try {
    const home = openHome(dataDir);
    // The connection may name the descriptor, which therefore stays open.
    if (await isListening(home, SOCKET)) return connectionTo(home);
    home.close();
    return undefined;
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw explain(error, dataDir);
  }
}

/** Starts the server, and again whenever it dies. Gives the function that stops it for good. */
async function keepRunning(start: (signal: AbortSignal) => Promise<Postmaster>, log: Logger) {
  const stopping = new AbortController();
  const { signal } = stopping;
  let server = await start(signal);

  const supervise = async () => {
    for (let delayMs = FIRST_RETRY_MS; ; delayMs = Math.min(delayMs * 2, LONGEST_RETRY_MS)) {
      const since = performance.now();
      const cause = await server.ended;
      if (signal.aborted) return;
      if (performance.now() - since > LONGEST_RETRY_MS) delayMs = FIRST_RETRY_MS;
      log.error({ cause, retryInMs: delayMs }, "the embedded PostgreSQL is down; starting it again");
      try {
        await sleep(delayMs, undefined, { signal });
        server = await start(signal);
        if (signal.aborted) return await server.stop();
        log.info("the embedded PostgreSQL is running again");
      } catch (error) {
        if (!signal.aborted) log.error(messageOf(error));
      }
    }
  };
  const supervising = supervise();
  return async () => {
    stopping.abort();
    await Promise.all([server.stop(), supervising]);
  };
}

function explain(error: unknown, dataDir: string): unknown {
  const code = codeOf(error);
  if (!code) return error;
  const problem = DIRECTORY_PROBLEMS[code] ?? "it cannot hold a database";
  return new UserError(
    `cannot use the data directory ${resolve(dataDir)}: ${problem} (${messageOf(error)}); ` +
      "fix that, choose another --data, or set DATABASE_URL",
  );
}
