import type { Clock } from "../../base/clock.ts";
import { SECOND } from "../../base/duration.ts";
import { LEASE_MS } from "./membership.ts";

const DOUBTFUL_PAUSE = LEASE_MS / 2;
/** With the time since the last renewal, this may have used up the lease. */
const LONG_PAUSE = LEASE_MS - 2 * SECOND;
/** For a database that is only restarting. After that, to go on with stale state is better than to check nothing. */
const WAIT_FOR_WORD = 15 * SECOND;

/** After a pause, others may have taken this replica's tests and sends, so it does nothing until it has asked. */
export class Vigil {
  readonly #clock: Clock;
  readonly #stalledMs: () => number;
  #stalledWhenAsked = 0;
  #waitUntil = 0;

  constructor(clock: Clock, stalledMs: () => number) {
    this.#clock = clock;
    this.#stalledMs = stalledMs;
  }

  get mayAct(): boolean {
    return this.#stalledMs() - this.#stalledWhenAsked < DOUBTFUL_PAUSE && this.#clock.monotonic() >= this.#waitUntil;
  }

  /** To be called before each attempt at the database. */
  beginAttempt() {
    const stalled = this.#stalledMs();
    const wasInterrupted = () => this.#stalledMs() - stalled > DOUBTFUL_PAUSE;
    return {
      get wasInterrupted() {
        return wasInterrupted();
      },
      succeeded: () => {
        this.#stalledWhenAsked = stalled;
        this.#waitUntil = 0;
      },
      failed: ({ hasPeers }: { hasPeers: boolean }) => {
        const mayBeEvicted = hasPeers && stalled - this.#stalledWhenAsked > LONG_PAUSE;
        if (mayBeEvicted) this.#waitUntil = this.#clock.monotonic() + WAIT_FOR_WORD;
        this.#stalledWhenAsked = stalled;
      },
    };
  }
}
