const TICK_MS = 100;
/** Lateness below this is ordinary work, not a stall. */
const TOLERANCE_MS = 100;

/** Adds up the time in which this process could not react: it was paused, starved of CPU, or its machine slept. */
export class StallMeter {
  #total = 0;
  #tickedAt = Date.now();
  readonly #timer = setInterval(() => {
    this.#total = this.totalMs;
    this.#tickedAt = Date.now();
  }, TICK_MS).unref();

  /** Compare two readings. It includes a stall that has only just ended. */
  get totalMs(): number {
    return this.#total + Math.max(0, Date.now() - this.#tickedAt - TICK_MS - TOLERANCE_MS);
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
