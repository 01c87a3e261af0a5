import { SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";

const PING_TIMEOUT = 10 * SECOND;
/** A doubt that passes must delay the ping, not cost a whole one. */
const LOOK_AGAIN_AFTER = SECOND / 2;
/** Replicas take a few seconds to share out the tests, which is not worth a line in the log. */
const WORTH_LOGGING_AFTER = 15 * SECOND;

export interface DeadManSettings {
  url: string;
  everyMs: number;
}

/** Calls an outside service while there is no doubt that silence can be trusted. It raises the alarm when the calls stop. */
export function startDeadMan({ url, everyMs }: DeadManSettings, doubt: () => string | undefined, log: Logger) {
  let logAt: number | undefined;
  const loop = new Loop(async () => {
    const reason = doubt();
    if (!reason) {
      logAt = undefined;
      await ping(url).catch((error) => log.warn(`The dead-man ping failed: ${messageOf(error.cause ?? error)}`));
      return everyMs;
    }
    logAt ??= performance.now() + Math.min(everyMs, WORTH_LOGGING_AFTER);
    if (performance.now() >= logAt) {
      log.error(`Holding back the dead-man ping: ${reason}`);
      logAt = performance.now() + everyMs;
    }
    return LOOK_AGAIN_AFTER;
  });
  loop.wake();
  return () => loop.stop();
}

async function ping(url: string): Promise<void> {
  const response = await fetch(url, { signal: AbortSignal.timeout(PING_TIMEOUT) });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`the answer was ${response.status}`);
}
