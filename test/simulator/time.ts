import { setImmediate as settle } from "node:timers/promises";

/**
 * Virtual time, in milliseconds from the start of a history. It moves on only when nothing real is under way, so the
 * same scenario always plays out in the same order.
 */
export class VirtualTime {
  now = 0;
  /** Latest first. */
  #due = [];
  #real = new Set();

  get seconds() {
    return this.now / 1000;
  }

  /** Gives a function that cancels. */
  after(ms, callback) {
    const entry = { at: this.now + Math.max(0, Math.ceil(ms)), callback };
    let [low, high] = [0, this.#due.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.#due[middle].at > entry.at) low = middle + 1;
      else high = middle;
    }
    this.#due.splice(low, 0, entry);
    return () => (entry.callback = undefined);
  }

  at(seconds, callback) {
    return this.after(seconds * 1000 - this.now, callback);
  }

  /** Time stands still until this has settled. */
  real(promise) {
    const done = promise.then(
      () => this.#real.delete(done),
      () => this.#real.delete(done),
    );
    this.#real.add(done);
    return promise;
  }

  async runUntil(seconds) {
    await this.#rest();
    while (this.#due.at(-1)?.at <= seconds * 1000) {
      const { at, callback } = this.#due.pop();
      if (!callback) continue;
      this.now = at;
      callback();
      await this.#rest();
    }
    this.now = seconds * 1000;
  }

  async #rest() {
    for (await settle(); this.#real.size > 0; await settle()) await Promise.all(this.#real);
  }
}
