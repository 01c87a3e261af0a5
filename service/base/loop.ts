import { type Clock, systemClock } from "./clock.ts";

/** Runs a step again and again, never twice at once. The step gives the pause after it, and must not reject. */
export class Loop {
  readonly #step: () => Promise<number>;
  readonly #clock: Clock;
  #cancel = () => {};
  #running: Promise<void> | undefined;
  #woken = false;
  #stopped = false;

  constructor(step: () => Promise<number>, clock = systemClock) {
    this.#clock = clock;
    this.#step = step;
  }

  /** Starts the loop, or cuts the current or coming pause short. */
  wake(): void {
    if (this.#stopped || this.#woken) return;
    this.#woken = true;
    if (!this.#running) this.#schedule(0);
  }

  /** Resolves once the step in progress has ended. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.#cancel();
    await this.#running;
  }

  #schedule(pauseMs: number): void {
    this.#cancel();
    this.#cancel = this.#clock.after(pauseMs, () => (this.#running = this.#run()));
  }

  async #run(): Promise<void> {
    this.#woken = false;
    const pauseMs = await this.#step();
    this.#running = undefined;
    if (!this.#stopped) this.#schedule(this.#woken ? 0 : pauseMs);
  }
}
