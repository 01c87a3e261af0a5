import { setTimeout as sleep } from "node:timers/promises";

/** Whether `condition` comes true in time. */
export async function within(limitMs: number, condition: () => boolean | Promise<boolean>): Promise<boolean> {
  for (const deadline = performance.now() + limitMs; performance.now() < deadline; await sleep(20)) {
    if (await condition()) return true;
  }
  return false;
}
