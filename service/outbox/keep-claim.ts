import { type Clock, repeat } from "../base/clock.ts";
import { SECOND } from "../base/duration.ts";
import { type Claim, CLAIM_MS, type Outbox } from "./outbox.ts";

const RENEW_EVERY = CLAIM_MS / 4;
const FATAL_PAUSE = CLAIM_MS - RENEW_EVERY - SECOND;

/** Renews the claim until it is released. Aborts the signal when a pause of this process has let the claim expire. */
export function keepClaim(
  outbox: Outbox,
  claim: Claim,
  stalledBefore: number,
  { clock, stalledMs }: { clock: Clock; stalledMs(): number },
): { signal: AbortSignal; release(): void } {
  const lost = new AbortController();
  const checkPause = () => {
    if (stalledMs() > stalledBefore + FATAL_PAUSE) lost.abort(new Error("this process was paused during the delivery"));
    stalledBefore = stalledMs();
  };
  checkPause();
  const release = repeat(clock, RENEW_EVERY, () => {
    checkPause();
    // Without the database the send goes on: a possible duplicate is better than no alert.
    outbox.renew(claim).catch(() => {});
  });
  return { signal: lost.signal, release };
}
