import { setTimeout as sleep } from "node:timers/promises";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { mayPass } from "./faults.ts";
import type { Postmaster } from "./postmaster.ts";
import { within } from "./within.ts";

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 10_000;
/** Less than a pool waits for a connection. */
const LONGEST_HOLD_MS = 2000;
/** A signal for every process of a unit reaches them one after the other. */
const SIGNAL_SPREAD_MS = 100;
/** Leaves most of the time that a stop has to the sends in progress. */
const LONGEST_SETTLING_MS = 10_000;

/** Starts the server, and again whenever it ends or fails to start. */
export class Supervisor {
  readonly #launch: (signal: AbortSignal) => Promise<Postmaster>;
  readonly #log: Logger;
  readonly #stopping = new AbortController();
  #server: Postmaster | undefined;
  /** Why the latest start failed, if it did. */
  #failure: string | undefined;
  #supervising: Promise<void> | undefined;

  constructor(launch: (signal: AbortSignal) => Promise<Postmaster>, log: Logger) {
    this.#launch = launch;
    this.#log = log;
  }

  /** Resolves after the first attempt. Rejects only for a fault that waiting cannot mend. */
  async start(): Promise<void> {
    try {
      this.#server = await this.#launch(this.#stopping.signal);
    } catch (error) {
      if (!mayPass(error)) throw error;
      this.#failure = messageOf(error);
      this.#log.error(`Starting without the database: ${this.#failure}`);
    }
    this.#supervising = this.#supervise();
  }

  /** Waits briefly for a restart that is under way, and throws the reason if the server does not start. */
  async admit(): Promise<void> {
    await within(LONGEST_HOLD_MS, () => this.#server?.leaving === false || this.#hopeless);
    if (this.#failure) throw new Error(this.#failure);
  }

  async settle(): Promise<void> {
    await sleep(SIGNAL_SPREAD_MS);
    await within(LONGEST_SETTLING_MS, async () => this.#hopeless || (await this.#server?.isServing()) === true);
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await Promise.all([this.#server?.stop(), this.#supervising]);
  }

  get #hopeless(): boolean {
    return this.#failure !== undefined || this.#stopping.signal.aborted;
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#stopping;
    for (let delayMs = FIRST_RETRY_MS; ; delayMs = Math.min(delayMs * 2, LONGEST_RETRY_MS)) {
      const since = performance.now();
      const cause = await this.#server?.ended;
      this.#server = undefined;
      if (signal.aborted) return;
      if (performance.now() - since > LONGEST_RETRY_MS) delayMs = FIRST_RETRY_MS;
      // It ends in good order only when it is asked to.
      const level = cause === "code 0" ? "warn" : "error";
      this.#log[level]({ cause, retryInMs: delayMs }, "the embedded PostgreSQL is down; starting it again");
      try {
        await sleep(delayMs, undefined, { signal });
        this.#server = await this.#launch(signal);
        if (signal.aborted) return await this.#server.stop();
        this.#failure = undefined;
        this.#log.info("the embedded PostgreSQL is running again");
      } catch (error) {
        if (signal.aborted) return;
        this.#failure = messageOf(error);
        this.#log.error(this.#failure);
      }
    }
  }
}
