import { join } from "node:path";
import type { ClientConfig } from "pg";
import { codeOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { secureHome } from "./account.ts";
import { ensureCluster } from "./cluster.ts";
import { DeferredSocket } from "./deferred-socket.ts";
import { explain } from "./faults.ts";
import { createHome, type Home, homePath, isListening, openHome, SOCKET } from "./home.ts";
import { stopOrphan } from "./leftovers.ts";
import { lockHome } from "./lock.ts";
import { connectionTo, startPostmaster } from "./postmaster.ts";
import { findPrograms, type Programs } from "./programs.ts";
import { SETTINGS } from "./settings.ts";
import { Supervisor } from "./supervisor.ts";

const NOTEWORTHY = /^(WARNING|PANIC):|terminated by signal|No space left/;

export interface EmbeddedServer {
  /** Valid in this process only, and across restarts of the server. While that cannot start, it fails with the reason. */
  connection: ClientConfig;
  /** For the beginning of a stop. If the same signal has shut the server down, waits until it is back for the last writes. */
  settle(): Promise<void>;
  stop(): Promise<void>;
}

/**
 * Runs a private PostgreSQL under `dataDir`, and keeps it running until `stop`. If it cannot start for a reason that
 * may pass, such as a full disk, this resolves all the same and the attempts go on.
 */
export async function startEmbedded(dataDir: string, log: Logger): Promise<EmbeddedServer> {
  // What one attempt has achieved is kept for the next.
  let home: Home | undefined;
  let unlock: (() => Promise<void>) | undefined;
  let programs: Programs | undefined;
  let hasCluster = false;

  const onLine = (line: string) => log[NOTEWORTHY.test(line) ? "warn" : "debug"](`PostgreSQL: ${line}`);
  const supervisor = new Supervisor(async (signal) => {
    try {
      home ??= createHome(dataDir);
      unlock ??= await lockHome(home);
      if (!programs) await stopOrphan(home);
      programs ??= await findPrograms(home, await secureHome(home));
      if (!hasCluster) await ensureCluster(home, programs);
      hasCluster = true;
      return await startPostmaster({ home, programs, settings: SETTINGS, onLine, signal });
    } catch (error) {
      throw explain(error, dataDir);
    }
  }, log);

  let stopped: Promise<void> | undefined;
  const cleanUp = async () => {
    await supervisor.stop();
    programs?.release();
    await unlock?.();
    home?.close();
  };
  await supervisor.start().catch(async (error: unknown) => {
    await cleanUp();
    throw error;
  });

  const place = () => home ?? { shortPath: homePath(dataDir) };
  const locate = () => supervisor.admit().then(() => join(place().shortPath, SOCKET));
  return {
    connection: { ...connectionTo(place()), stream: () => new DeferredSocket(locate) },
    settle: () => supervisor.settle(),
    stop: () => (stopped ??= cleanUp()),
  };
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
