// Fits Node to a process whose objects mostly live for a millisecond.
import { setFlagsFromString } from "node:v8";

const HEAP_SIZES = [
  // On a large machine the young generation would grow to 192 MiB, and the checks are no quicker for it.
  "--max-semi-space-size=8",
  // The first full collection would come so late that the process stays 20 MiB larger.
  "--initial-old-space-size=32",
];

type Execve = (file: string, args: string[], env: NodeJS.ProcessEnv) => never;

/**
 * Starts this program again in the same process, since the heap's sizes are read only at a start. Call it
 * before anything has been done. It returns if the young generation has been given one, or if this Node cannot do it.
 */
export function restartTuned(): void {
  const { execve } = process as { execve?: Execve };
  const { execPath, execArgv, argv, env } = process;
  const isChosen = [...execArgv, env.NODE_OPTIONS].some((flags) => /semi.space/.test(flags ?? ""));
  // A channel to a parent, such as a process manager, would not survive.
  if (!execve || isChosen || process.channel || process.platform !== "linux" || "permission" in process) return;
  execve(execPath, [execPath, ...HEAP_SIZES, ...execArgv, ...argv.slice(1)], env);
}

/** A V8 that lacks one of these flags only warns. */
export function tuneGarbageCollector(): void {
  // After one burst of slow checks V8 would put their kinds of object straight into the old generation, for good.
  // There, dead ones keep every socket that they point to alive until the next full collection.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // With memory to spare, V8 lets garbage grow to three times what is alive before it collects.
  setFlagsFromString("--heap-growing-percent=40");
}
