import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readdir, readFile, readlink } from "node:fs/promises";
import { createServer } from "node:net";
import { listen, type Run, sum, until } from "./scenario.ts";

/** Room for start, warm-up and the last checks. */
const SPARE_SECONDS = 300;
/** Linux counts CPU time in hundredths of a second. */
const TICK_US = 10_000;

export interface Program {
  pid: number;
  /** The end of what it has printed. */
  output(): string;
  /** Waits until `url` answers with success. */
  serves(url: string): Promise<void>;
  stop(): Promise<void>;
}

/** The project's own Node is the release that the image ships. */
export const SERVICE_NODE = process.env.BENCH_NODE ?? process.execPath;

export const versionOf = (program: string) => execFileSync(program, ["--version"], { encoding: "utf8" }).trim();

export async function freePort(run: Run): Promise<number> {
  const server = createServer();
  const port = await listen(run, server);
  await once(server.close(), "close");
  return port;
}

/** Under `timeout`, so that it ends even if this process is killed, and with next to none of our environment. */
export function start(run: Run, command: string[], env: NodeJS.ProcessEnv = {}): Program {
  const limit = ["--foreground", "--kill-after=30", String(run.seconds + SPARE_SECONDS)];
  const { PATH, OPENSSL_CONF } = process.env;
  const child = spawn("timeout", [...limit, ...command], { env: { PATH, OPENSSL_CONF, ...env } });
  const exited = once(child, "exit");
  let output = "";
  for (const stream of [child.stdout, child.stderr])
    stream.on("data", (text) => (output = (output + text).slice(-2000)));

  const kill = () => child.kill();
  process.on("exit", kill);
  const stop = async () => {
    kill();
    await exited;
    process.off("exit", kill);
  };
  run.onEnd(stop);
  const serves = (url: string) =>
    until(url, async () => {
      if (child.exitCode !== null) throw new Error(`${command.join(" ")} has exited:\n${output}`);
      const response = await fetch(url, { signal: AbortSignal.timeout(5000) }).catch(() => undefined);
      await response?.body?.cancel();
      return response?.ok;
    });
  return { pid: child.pid!, output: () => output, serves, stop };
}

export interface Usage {
  /** Also of the processes that have ended. */
  cpuUs: number;
  pss: number;
  sockets: number;
}

/** Of every process below these, and separately of those that are PostgreSQL's. */
export async function usageBelow(pids: number[]): Promise<Usage & { postgres: Usage }> {
  const processes = await Promise.all((await descendantsOf(pids)).map(usageOf));
  const total = (some: Usage[]) => ({
    cpuUs: sum(some.map(({ cpuUs }) => cpuUs)),
    pss: sum(some.map(({ pss }) => pss)),
    sockets: sum(some.map(({ sockets }) => sockets)),
  });
  return { ...total(processes), postgres: total(processes.filter(({ name }) => name === "postgres")) };
}

/** A process may end at any moment. Its time is then its parent's. */
const readProc = (path: string) => readFile(`/proc/${path}`, "utf8").catch(() => "");

async function statOf(pid: number) {
  const [, name, rest = ""] = /\((.*)\) (.*)/.exec(await readProc(`${pid}/stat`)) ?? [];
  const fields = rest.split(" ").map(Number);
  return { pid, name, parent: fields[1], cpuUs: sum(fields.slice(11, 15)) * TICK_US };
}

async function descendantsOf(roots: number[]): Promise<number[]> {
  const all = await Promise.all((await readdir("/proc")).map(Number).filter(Boolean).map(statOf));
  const below = (parent: number): number[] =>
    all.filter((stat) => stat.parent === parent).flatMap(({ pid }) => [pid, ...below(pid)]);
  return roots.flatMap(below);
}

async function usageOf(pid: number) {
  const stat = await statOf(pid);
  const pssKib = /^Pss:\s+(\d+)/m.exec(await readProc(`${pid}/smaps_rollup`))?.[1] ?? 0;
  const descriptors = await readdir(`/proc/${pid}/fd`).catch(() => []);
  const files = await Promise.all(descriptors.map((fd) => readlink(`/proc/${pid}/fd/${fd}`).catch(() => "")));
  return { ...stat, pss: Number(pssKib) * 1024, sockets: files.filter((file) => file.startsWith("socket:")).length };
}
