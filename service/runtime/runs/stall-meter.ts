import { type Clock, repeat } from "../../base/clock.ts";

const TICK_MS = 100;
/** Lateness below this is ordinary work, not a stall. */
const TOLERANCE_MS = 100;

/** Adds up the time in which this process could not react: it was paused, starved of CPU, or its machine slept. */
export class StallMeter {
  readonly #clock: Clock;
  readonly stop: () => void;
  #total = 0;
  /** The wall clock shows a sleep, and the monotonic one a stall during which the wall clock was set back. */
  #tickedAt: [wall: number, monotonic: number];

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#tickedAt = [clock.now(), clock.monotonic()];
    this.stop = repeat(clock, TICK_MS, () => {
      this.#total = this.totalMs;
      this.#tickedAt = [clock.now(), clock.monotonic()];
    });
  }

  /** Compare two readings. It includes a stall that has only just ended. */
  get totalMs(): number {
    const [wall, monotonic] = this.#tickedAt;
    const sinceTick = Math.max(this.#clock.now() - wall, this.#clock.monotonic() - monotonic);
    return this.#total + Math.max(0, sinceTick - TICK_MS - TOLERANCE_MS);
  }
}
