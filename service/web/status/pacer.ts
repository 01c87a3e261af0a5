const TICK_MS = 10;
/** 20 MB a second. An answer also counts for what handling any request costs, which allows 1,000 small ones. */
const BYTES_PER_TICK = 200_000;
const BYTES_PER_REQUEST = 20_000;
/** Half a minute's worth. */
const LONGEST_QUEUE = 3000 * BYTES_PER_TICK;

/** Lets answers out in order, at a rate that leaves the process time for its checks. Below that rate nobody waits. */
export class Pacer {
  readonly #waiting: { cost: number; go: (admitted: true) => void }[] = [];
  #queued = 0;
  #spent = 0;
  #isTicking = false;

  /** Gives false, at once, if the wait would be too long. */
  admit(bytes: number): Promise<boolean> {
    if (this.#queued > LONGEST_QUEUE) return Promise.resolve(false);
    return new Promise((go) => {
      const cost = bytes + BYTES_PER_REQUEST;
      this.#queued += cost;
      this.#waiting.push({ cost, go });
      this.#release();
    });
  }

  #release(): void {
    while (this.#spent < BYTES_PER_TICK && this.#waiting.length > 0) {
      const { cost, go } = this.#waiting.shift()!;
      this.#queued -= cost;
      this.#spent += cost;
      go(true);
    }
    if (this.#spent === 0 || this.#isTicking) return;
    this.#isTicking = true;
    setTimeout(() => this.#tick(), TICK_MS);
  }

  /** A late tick earns no more than a timely one, so a busy process sends less. */
  #tick(): void {
    this.#isTicking = false;
    this.#spent = Math.max(0, this.#spent - BYTES_PER_TICK);
    this.#release();
  }
}
