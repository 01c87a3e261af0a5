import type { Trouble } from "../../alerting/trouble.ts";
import type { Clock } from "../../base/clock.ts";
import { SECOND } from "../../base/duration.ts";
import type { RunResult } from "../../checks/result.ts";
import type { RunnableTest } from "../../checks/run-test.ts";
import type { Config } from "../../config/schema.ts";
import type { OwnNetwork } from "../../net/own-network.ts";

export const NETWORK_TROUBLE = "watchpost:network";

/** Failures that come together share one look. */
const LOOK_LASTS = SECOND;
const LOOK_AGAIN_AFTER = 2 * SECOND;
/** A shorter fault costs a run or two, and is not worth waking anyone. */
const TROUBLE_AFTER = 5 * SECOND;
const CANARY_TIMEOUT = 5 * SECOND;

type Look = () => Promise<string | undefined> | string | undefined;

export interface NetworkWatchParts {
  clock: Clock;
  network: OwnNetwork;
  run(test: RunnableTest): Promise<RunResult>;
  canaries(): Config["canaries"];
}

/** Tells an outage of our network from one of a target. It looks only when a target has not answered. */
export class NetworkWatch {
  readonly #parts: NetworkWatchParts;
  readonly #link: Lookout;
  readonly #resolver: Lookout;
  readonly #canaries: Lookout;

  constructor(parts: NetworkWatchParts) {
    this.#parts = parts;
    this.#link = new Lookout(parts.clock);
    this.#resolver = new Lookout(parts.clock);
    this.#canaries = new Lookout(parts.clock);
  }

  /** Runs the test. A failure that a fault of our network explains becomes `unknown`. */
  async run(test: RunnableTest): Promise<RunResult> {
    const { clock, network, run, canaries } = this.#parts;
    const began = clock.monotonic();
    const result = await run(test);
    if (!result.unanswered) return result;

    // One check that failed for certain is enough.
    let fault: string | undefined;
    for (const { remote, resolving } of result.unanswered) {
      const faults = await Promise.all([
        remote && this.#link.faultSince(began, () => network.linkFault()),
        resolving && this.#resolver.faultSince(began, () => network.resolverFault(resolving)),
        canaries().length > 0 && this.#canaries.faultSince(began, () => this.#canaryFault()),
      ]);
      fault = faults.find((one) => typeof one === "string");
      if (!fault) return result;
    }
    const { startedAt, durationMs } = result;
    const message = `${fault}, so this says nothing of the target: ${result.message}`;
    return { status: "unknown", startedAt, durationMs, message, failures: [], excused: true };
  }

  /** A dead DNS server does not count, as others still reach us. */
  get isDown(): boolean {
    return this.#link.hasFault || this.#canaries.hasFault;
  }

  /** To be asked every second, which also makes it look whether a fault has passed. */
  trouble(): Trouble | undefined {
    const fault = [this.#link, this.#resolver, this.#canaries].map((one) => one.lastingFault()).find(Boolean);
    if (!fault) return undefined;
    const message = `${fault}. Until that is mended, a target that does not answer is unknown, and not down.`;
    return { name: NETWORK_TROUBLE, title: "Watchpost's own network is down", message };
  }

  /** A canary that could not be run proves nothing, and excuses nothing. */
  async #canaryFault(): Promise<string | undefined> {
    const { run, canaries } = this.#parts;
    const runs = canaries().map((check) => run({ name: "canary", timeout: CANARY_TIMEOUT, checks: [check] }));
    const failures = runs.map(async (running) => {
      const { status, message } = await running;
      return status === "fail" ? message : Promise.reject();
    });
    const messages = await Promise.all(failures).catch(() => []);
    return messages.length > 0 ? `no canary passes (${messages.join("; ")})` : undefined;
  }
}

/** One part of our network, as last seen. Its times are monotonic. */
class Lookout {
  readonly #clock: Clock;
  #looking: Promise<void> | undefined;
  #lookedAt = -Infinity;
  #fault: { text: string; since: number; look: Look } | undefined;
  #past: { text: string; until: number } | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get hasFault(): boolean {
    return this.#fault !== undefined;
  }

  /** A fault that is there now, or that was still there at `time`, when a run began. */
  async faultSince(time: number, look: Look): Promise<string | undefined> {
    // A look that began before the run may have been too early.
    if (!this.#fault) await this.#looking;
    const isFresh = this.#lookedAt >= Math.max(time, this.#clock.monotonic() - LOOK_LASTS);
    if (!this.#fault && !isFresh) await this.#look(look);
    return this.#fault?.text ?? (this.#past && this.#past.until >= time ? this.#past.text : undefined);
  }

  lastingFault(): string | undefined {
    if (!this.#fault) return undefined;
    if (this.#clock.monotonic() >= this.#lookedAt + LOOK_AGAIN_AFTER) void this.#look(this.#fault.look);
    return this.#lookedAt >= this.#fault.since + TROUBLE_AFTER ? this.#fault.text : undefined;
  }

  #look(look: Look): Promise<void> {
    const began = this.#clock.monotonic();
    return (this.#looking ??= Promise.resolve(look()).then((text) => {
      if (this.#fault && !text) this.#past = { text: this.#fault.text, until: began };
      this.#fault = text ? { text, since: this.#fault?.since ?? began, look } : undefined;
      this.#lookedAt = began;
      this.#looking = undefined;
    }));
  }
}
