import { setFlagsFromString } from "node:v8";

/** Fits V8's collector to a process whose objects mostly live for a millisecond. A V8 that lacks the flag only warns. */
export function tuneGarbageCollector(): void {
  // After one burst of slow checks V8 would put their kinds of object straight into the old generation, for good.
  // There, dead ones keep every socket that they point to alive until the next full collection.
  setFlagsFromString("--no-allocation-site-pretenuring");
}
