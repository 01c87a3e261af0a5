import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { connect, Socket } from "node:net";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import type { ClientConfig } from "pg";
import { UserError } from "../../base/errors.ts";
import { SUPERUSER } from "./cluster.ts";
import { CLUSTER, type Home, PORT, SOCKET } from "./home.ts";
import { clearLeftovers, readPidFile } from "./leftovers.ts";
import { type Programs, spawnOptions } from "./programs.ts";
import type { Settings } from "./settings.ts";

const SHUTDOWN_SIGNALS = { fast: "SIGINT", immediate: "SIGQUIT" } as const;
const FAST_SHUTDOWN_MS = 15_000;
/** The children of a killed server finish their statement before they notice, and hold the cluster until then. */
const STILL_HELD = /is still in use|lock file .* already exists/;
const STILL_HELD_MS = 60_000;
const ASKED_TO_STOP = /^LOG: +received \w+ shutdown request/;
/** A fatal error is followed by several lines about the shutdown. */
const LINES_KEPT = 10;
const LONGEST_KNOCK_MS = 1000;

/** PostgreSQL's main process. */
export interface Postmaster {
  /** Resolves with the signal or code that ended it. */
  ended: Promise<string>;
  /** It has said that it is shutting down. */
  readonly leaving: boolean;
  /** Whether it takes connections, even after the signals that it has been sent so far. */
  isServing(): Promise<boolean>;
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
export function connectionTo(home: Pick<Home, "shortPath">): ClientConfig {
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
      if (await isReady(home, child)) return postmaster;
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
  let leaving = false;
  const tidy = (line: string) => line.replaceAll(home.childPath, home.path);
  const lastLines = followOutput(child, tidy, (line) => {
    onLine?.(line);
    if (leaving || !ASKED_TO_STOP.test(line)) return;
    leaving = true;
    // After SIGTERM it refuses new clients and waits for the old ones, and ours never leave.
    child.kill(SHUTDOWN_SIGNALS.fast);
  });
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
  const postmaster: Postmaster = {
    ended,
    stop,
    get leaving() {
      return leaving;
    },
    isServing: async () => (await knock(home)) && isReady(home, child),
  };
  return { child, postmaster, lastLines };
}

async function isReady(home: Home, server: ChildProcess): Promise<boolean> {
  const state = await readPidFile(home);
  return state?.ready === true && state.pid === server.pid;
}

/** Whether the server takes a connection, which it does only after dealing with its signals. */
function knock(home: Home): Promise<boolean> {
  return new Promise((answer) => {
    const socket = connect(join(home.shortPath, SOCKET));
    socket.setTimeout(LONGEST_KNOCK_MS, () => socket.destroy(new Error("no answer")));
    socket.on("error", () => {}).on("close", (failed) => answer(!failed));
    socket.end().resume();
  });
}

/** Passes on the server's log, and gives a function that returns its end once the server has exited. */
function followOutput(child: ChildProcess, tidy: (line: string) => string, onLine: (line: string) => void) {
  const recent: string[] = [];
  const closed = once(child, "close");
  if (child.stderr instanceof Socket) {
    createInterface(child.stderr.unref()).on("line", (line) => {
      if (recent.push(tidy(line)) > LINES_KEPT) recent.shift();
      onLine(tidy(line));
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
