import { type Clock, repeat } from "../../base/clock.ts";

const TICK_MS = 100;
/** Lateness below this is ordinary work, not a stall. */
const TOLERANCE_MS = 100;

/** Adds up the time in which this process could not react: it was paused, starved of CPU, or its machine slept. */
export class StallMeter {
  readonly #clock: Clock;
  readonly stop: () => void;
  #total = 0;
  #tickedAt: number;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#tickedAt = clock.now();
    this.stop = repeat(clock, TICK_MS, () => {
      this.#total = this.totalMs;
      this.#tickedAt = clock.now();
    });
  }

  /** Compare two readings. It includes a stall that has only just ended. */
  get totalMs(): number {
    return this.#total + Math.max(0, this.#clock.now() - this.#tickedAt - TICK_MS - TOLERANCE_MS);
  }
}
