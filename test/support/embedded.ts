import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { findEmbedded } from "../../service/store/embedded/server.ts";
import { scratchDir, until } from "./basics.ts";
import { NODE_COMPILE_CACHE } from "./compile-cache.ts";
import { queryOnce } from "./postgres.ts";

/** These tests read /proc. */
export const onLinux = { skip: process.platform !== "linux" && "needs Linux" };

/** Starts a service in a process group of its own, as a shell would. `wrapper` is a command to run it through. */
export function spawnService(t, args, { wrapper = [], cwd, env } = {}) {
  const [command, ...rest] = [...wrapper, process.execPath, join(import.meta.dirname, "embedded-service.ts"), ...args];
  const child = spawn(command, rest, { detached: true, cwd, env: { ...process.env, NODE_COMPILE_CACHE, ...env } });
  const exited = once(child, "close").then(([code]) => code);
  const service = {
    pid: child.pid,
    output: "",
    /** Whether it came to serve, as opposed to giving up. */
    async settled() {
      const serving = () => service.output.includes("serving\n");
      const ended = () => child.exitCode !== null || child.signalCode !== null;
      await until(`the service to start`, () => serving() || ended());
      if (!serving()) await exited;
      return serving();
    },
    /** Ctrl-C: a terminal signals the whole group. */
    async interrupt() {
      process.kill(-child.pid, "SIGINT");
      assert.equal(await exited, 0, service.output);
    },
    async kill() {
      child.kill("SIGKILL");
      await exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (service.output += chunk));
  t.after(async () => {
    const children = childrenOf(child.pid);
    child.kill("SIGCONT");
    child.kill("SIGTERM");
    await exited;
    await allEnded(children);
  });
  return service;
}

export async function startService(t, args, options) {
  const service = spawnService(t, args, options);
  assert.ok(await service.settled(), service.output);
  return service;
}

export async function refusal(t, args, options) {
  const service = spawnService(t, args, options);
  assert.equal(await service.settled(), false, "it started");
  assert.match(service.output, /^UserError: /);
  return service.output;
}

let template;

/** A data directory that has been used before; copying one is much cheaper than initdb. */
export async function usedDataDir(t) {
  template ??= (async () => {
    const dir = scratchDir();
    const service = await startService(t, [dir]);
    await service.interrupt();
    return dir;
  })();
  const dir = scratchDir();
  cpSync(await template, dir, { recursive: true });
  return dir;
}

export async function query(dataDir, sql) {
  return queryOnce((await findEmbedded(dataDir)) ?? assert.fail("no server is running"), sql);
}

export const pidFile = (dataDir) => join(dataDir, "postgres/cluster/postmaster.pid");
export const postmasterPid = (dataDir) => parseInt(readFileSync(pidFile(dataDir), "utf8"));

export function processInfo(pid) {
  try {
    const [, name, state, parent] = /\((.*)\) (\S) (\d+)/.exec(readFileSync(`/proc/${pid}/stat`, "utf8"));
    return { pid: Number(pid), name, state, parent: Number(parent) };
  } catch {
    return undefined;
  }
}

export const isRunning = (pid) => !["Z", undefined].includes(processInfo(pid)?.state);

export function childrenOf(pid) {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map(processInfo)
    .filter((info) => info?.parent === pid);
}

export function allEnded(processes) {
  return until("processes to end", () => processes.every(({ pid }) => !isRunning(pid)));
}
