// Fits Node to a process whose objects mostly live for a millisecond.
import { setFlagsFromString } from "node:v8";

/** From Node 22 on the young generation grows to 192 MiB on a large machine, and the checks are no quicker for it. */
const YOUNG_GENERATION = "--max-semi-space-size=8";

type Execve = (file: string, args: string[], env: NodeJS.ProcessEnv) => never;

/**
 * Starts this program again in the same process, since the young generation's size is read only at a start. Call it
 * before anything has been done. It returns if a size has been given, or if this Node cannot do it.
 */
export function restartTuned(): void {
  const { execve } = process as { execve?: Execve };
  const { execPath, execArgv, argv, env } = process;
  const isChosen = [...execArgv, env.NODE_OPTIONS].some((flags) => /semi.space/.test(flags ?? ""));
  // A channel to a parent, such as a process manager, would not survive.
  if (!execve || isChosen || process.channel || process.platform !== "linux" || "permission" in process) return;
  execve(execPath, [execPath, YOUNG_GENERATION, ...execArgv, ...argv.slice(1)], env);
}

/** A V8 that lacks one of these flags only warns. */
export function tuneGarbageCollector(): void {
  // After one burst of slow checks V8 would put their kinds of object straight into the old generation, for good.
  // There, dead ones keep every socket that they point to alive until the next full collection.
  setFlagsFromString("--no-allocation-site-pretenuring");
  // With memory to spare, V8 lets garbage grow to three times what is alive before it collects.
  setFlagsFromString("--heap-growing-percent=40");
}
