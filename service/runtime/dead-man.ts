import { SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";

const PING_TIMEOUT = 10 * SECOND;

export interface DeadManSettings {
  url: string;
  everyMs: number;
}

/** Calls an outside service for as long as nothing is stuck. That service raises the alarm when the calls stop. */
export function startDeadMan({ url, everyMs }: DeadManSettings, stuck: () => string | undefined, log: Logger) {
  const loop = new Loop(async () => {
    const reason = stuck();
    if (reason) log.error(`Holding back the dead-man ping: ${reason}`);
    else await ping(url).catch((error) => log.warn(`The dead-man ping failed: ${messageOf(error.cause ?? error)}`));
    return everyMs;
  });
  loop.wake();
  return () => loop.stop();
}

async function ping(url: string): Promise<void> {
  const response = await fetch(url, { signal: AbortSignal.timeout(PING_TIMEOUT) });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`the answer was ${response.status}`);
}
