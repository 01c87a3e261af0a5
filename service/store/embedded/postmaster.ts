import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import type { ClientConfig } from "pg";
import { UserError } from "../../base/errors.ts";
import { SUPERUSER } from "./cluster.ts";
import { CLUSTER, type Home, PORT } from "./home.ts";
import { clearLeftovers, readPidFile } from "./leftovers.ts";
import { type Programs, spawnOptions } from "./programs.ts";
import type { Settings } from "./settings.ts";

const SHUTDOWN_SIGNALS = { fast: "SIGINT", immediate: "SIGQUIT" } as const;
const FAST_SHUTDOWN_MS = 15_000;
/** The children of a killed server finish their statement before they notice, and hold the cluster until then. */
const STILL_HELD = /is still in use|lock file .* already exists/;
const STILL_HELD_MS = 60_000;

/** PostgreSQL's main process. */
export interface Postmaster {
  /** Resolves with the signal or code that ended it. */
  ended: Promise<string>;
  stop(mode?: keyof typeof SHUTDOWN_SIGNALS): Promise<void>;
}

interface Launch {
  home: Home;
  programs: Programs;
  settings: Settings;
  onLine?: (line: string) => void;
  signal?: AbortSignal;
}

/** `pg` takes whatever is left out or empty here from the caller's PG* variables. */
export function connectionTo(home: Home): ClientConfig {
  return {
    host: home.shortPath,
    port: PORT,
    user: SUPERUSER,
    database: "postgres",
    ssl: false,
    sslnegotiation: "postgres",
    options: "-c client_encoding=UTF8",
  };
}

/** Starts the server and waits until it takes queries, however long its recovery needs. */
export async function startPostmaster(launch: Launch): Promise<Postmaster> {
  const { home, signal } = launch;
  const deadline = performance.now() + STILL_HELD_MS;
  for (;;) {
    await clearLeftovers(home);
    const { child, postmaster, lastLines } = await spawnPostmaster(launch);
    while (child.exitCode === null && child.signalCode === null) {
      const state = await readPidFile(home);
      if (state?.ready && state.pid === child.pid) return postmaster;
      if (signal?.aborted) await postmaster.stop();
      await sleep(10);
    }
    signal?.throwIfAborted();
    const reason = (await lastLines()) || `it ended with ${await postmaster.ended}`;
    if (!STILL_HELD.test(reason) || performance.now() > deadline) {
      throw new UserError(`the embedded PostgreSQL in ${home.path} did not start: ${reason}`);
    }
    await sleep(200);
  }
}

async function spawnPostmaster({ home, programs, settings, onLine }: Launch) {
  // Quoted, because the setting is a comma-separated list.
  const all = { port: PORT, unix_socket_directories: `"${home.childPath.replaceAll('"', '""')}"`, ...settings };
  const flags = Object.entries(all).map(([name, value]) => `--${name}=${value}`);
  const child = spawn(join(programs.bin, "postgres"), ["-D", join(home.childPath, CLUSTER), ...flags], {
    ...spawnOptions(programs.account),
    // Out of the terminal's process group: Ctrl-C is for the service, which has results to write first.
    detached: true,
    stdio: ["ignore", "ignore", "pipe", home.fd],
  });
  await once(child, "spawn");
  const lastLines = followOutput(child, (line) => line.replaceAll(home.childPath, home.path), onLine);
  const ended = once(child, "exit").then(([code, signal]) => String(signal ?? `code ${code}`));
  stopWithThisProcess(child);
  child.unref();

  const stop: Postmaster["stop"] = async (mode = "fast") => {
    child.ref();
    child.kill(SHUTDOWN_SIGNALS[mode]);
    const impatience = setTimeout(() => child.kill(SHUTDOWN_SIGNALS.immediate), FAST_SHUTDOWN_MS);
    await ended;
    clearTimeout(impatience);
  };
  return { child, postmaster: { ended, stop }, lastLines };
}

/** Passes on the server's log, and gives a function that returns its end once the server has exited. */
function followOutput(child: ChildProcess, tidy: (line: string) => string, onLine: Launch["onLine"]) {
  const recent: string[] = [];
  const closed = once(child, "close");
  if (child.stderr instanceof Socket) {
    createInterface(child.stderr.unref()).on("line", (line) => {
      if (recent.push(tidy(line)) > 5) recent.shift();
      onLine?.(tidy(line));
    });
  }
  return async () => {
    // A surviving child of the server may keep the pipe open.
    await Promise.race([closed, sleep(500)]);
    return recent.join("; ");
  };
}

/** A shell waits on a pipe from us, which closes however we end, even by `kill -9`, and then stops the server. */
function stopWithThisProcess(server: ChildProcess): void {
  const guard = spawn("/bin/sh", ["-c", `read _; kill -INT ${server.pid}`], {
    ...spawnOptions({}),
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  // Without a guard, the next start stops the orphan.
  guard.on("error", () => {}).unref();
  server.once("exit", () => {
    guard.ref();
    guard.kill("SIGKILL");
  });
}
