import { mkdtempSync, rmSync } from "node:fs";
import type { AddressInfo, Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE } from "../../service/base/duration.ts";

export interface Size {
  tests: number;
  /** Of each measurement, without start and warm-up. */
  seconds: number;
}

export interface Run extends Size {
  /** Last in, first out. */
  onEnd(stop: () => unknown): void;
}

export interface Scenario {
  about: string;
  size: Size;
  run(run: Run): Promise<void>;
}

export const MIB = 2 ** 20;

export function note(text: string): void {
  console.log(`          ${text}`);
}

export function goal(wanted: string, met: boolean, measured: string): void {
  console.log(`  ${met ? "met   " : "MISSED"}  ${wanted}: ${measured}`);
  if (!met) process.exitCode = 1;
}

/** Not a number if there are no values, which meets no goal. */
export function percentile(values: number[], percent: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil((values.length * percent) / 100) - 1] ?? NaN;
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
export const mib = (bytes: number) => `${(bytes / MIB).toFixed(1)} MiB`;
export const namesOf = (tests: number) => Array.from({ length: tests }, (_, index) => `test-${index}`);

export async function until(what: string, condition: () => unknown, timeoutMs = 2 * MINUTE): Promise<void> {
  const deadline = Date.now() + timeoutMs;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await sleep(20);
  }
}

export function scratchDir(run: Run): string {
  const dir = mkdtempSync(join(tmpdir(), "watchpost-bench-"));
  run.onEnd(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** On loopback, until the scenario ends. Gives the port. */
export async function listen(run: Run, server: Server): Promise<number> {
  await new Promise<void>((resolve) => server.listen({ host: "127.0.0.1", port: 0, backlog: 65_535 }, resolve));
  run.onEnd(() => server.close());
  return (server.address() as AddressInfo).port;
}
