import type { Transport } from "../actions/action.ts";
import type { Address } from "../alerting/change.ts";
import type { Clock } from "../base/clock.ts";
import { formatDuration, MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";
import { attempt, type Perform } from "./attempt.ts";
import { keepClaim } from "./keep-claim.ts";
import { type Claim, type Lane, laneKey, type Outbox, type Outcome } from "./outbox.ts";
import type { Channel, Routing } from "./routing.ts";
import { dueAt, overdueAt } from "./timing.ts";

const POLL_MS = SECOND;
/** Mail servers limit the connections per client. Per transport, so that a hanging one takes no other's places. */
const SENDS_PER_TRANSPORT = 20;
/** A send that takes longer gives up its place, so that recipients who hang cannot keep out one who works. */
const PLACE_HELD_FOR = SECOND;
/** An alert that waited while Watchpost was not running gets this long to go out before its action is blamed. */
const START_GRACE = 30 * SECOND;

export interface DispatcherOptions {
  clock: Clock;
  log: Logger;
  perform: Perform;
  routing(): Routing;
  /** The outbox to work on now; none while one is handing over to the other. */
  outbox(): Outbox | undefined;
  /** Whether the config of some replica still has this address. */
  isConfigured(address: Address): boolean;
  onOutcome(claim: Claim, outcome: Outcome): void;
}

interface Send {
  transport: string;
  claimedAt: number;
  done: Promise<void>;
}

/** One reading of the outbox. */
interface Pass {
  outbox: Outbox;
  now: number;
  /** How long the transports that have refused a send stay closed. */
  closedFor: Map<string, number>;
  overdue?: Lane;
}

/** The outbox worker: sends each lane when it is due, and diverts those that stay undelivered. */
export class Dispatcher {
  readonly #options: DispatcherOptions;
  readonly #loop: Loop;
  readonly #sending = new Map<string, Send>();
  #drainingSince: number | undefined;
  readonly #startedAt: number;
  #lastPassAt: number;
  #overdue: Lane | undefined;

  constructor(options: DispatcherOptions) {
    this.#options = options;
    this.#loop = new Loop(() => this.#step(), options.clock);
    this.#startedAt = this.#lastPassAt = options.clock.now();
  }

  wake(): void {
    this.#loop.wake();
  }

  /** Resolves once the sends in progress have ended. */
  async stop(): Promise<void> {
    await this.#loop.stop();
    await Promise.all(this.#sends());
  }

  /** Stops, after sending all that is waiting, due or not. A lane is given up at its first failure. */
  async drain(): Promise<void> {
    await this.#loop.stop();
    this.#drainingSince = this.#options.clock.now();
    for (;;) {
      const before = this.#sends();
      await this.#step();
      const sends = [...before, ...this.#sends()];
      if (sends.length === 0) return;
      await Promise.race(sends);
    }
  }

  /** Why alerts are not getting out, if so. */
  get stuck(): string | undefined {
    if (this.#options.clock.now() > this.#lastPassAt + MINUTE) return "the outbox has not been read for a minute";
    return this.#overdue && `alerts of action ${this.#overdue.action} are overdue`;
  }

  #sends(): Promise<void>[] {
    return [...this.#sending.values()].map(({ done }) => done);
  }

  async #step(): Promise<number> {
    const outbox = this.#options.outbox();
    if (!outbox) return POLL_MS / 4;
    try {
      const { now, lanes } = await outbox.lanes();
      const pass: Pass = { outbox, now, closedFor: new Map() };
      let pauseMs = POLL_MS;
      for (const lane of lanes) {
        if (outbox !== this.#options.outbox()) return 0;
        pauseMs = Math.min(pauseMs, await this.#tend(pass, lane));
      }
      this.#overdue = pass.overdue;
      this.#lastPassAt = this.#options.clock.now();
      return pauseMs;
    } catch (error) {
      this.#options.log.warn(`Cannot read the outbox: ${messageOf(error)}`);
      return POLL_MS;
    }
  }

  /** Gives the time until this lane needs another look. */
  async #tend(pass: Pass, lane: Lane): Promise<number> {
    const { outbox, now } = pass;
    const channel = this.#options.routing().channel(lane.action);
    const overdue = channel !== undefined && this.#isOverdue(lane, channel, now);
    // A recipient who left the config still gets what is theirs, unless that keeps failing.
    const hopeless = !channel || (overdue && lane.failedAttempts > 0);
    if (hopeless && !this.#options.isConfigured(lane)) return this.#abandon(outbox, lane).then(() => Infinity);
    if (!channel) return Infinity;
    if (overdue) {
      pass.overdue = lane;
      await this.#divert(outbox, lane, now);
    }
    if (lane.claimed || this.#sending.has(laneKey(lane))) return Infinity;
    const waitMs = this.#dueIn(lane, channel, now) || (await this.#admitIn(pass, channel.transport));
    if (waitMs > 0) return waitMs;
    if (outbox === this.#options.outbox()) await this.#start(outbox, lane, channel);
    return Infinity;
  }

  #isOverdue(lane: Lane, { pace }: Channel, now: number): boolean {
    const justStarted = this.#options.clock.now() < this.#startedAt + Math.min(START_GRACE, pace.fallbackAfter);
    return now >= overdueAt(lane, pace) && (lane.failedAttempts > 0 || !justStarted);
  }

  #dueIn(lane: Lane, { pace, remediation }: Channel, now: number): number {
    const { failedAttempts, lastAttemptAt = 0 } = lane;
    if (this.#drainingSince === undefined) return Math.max(0, dueAt(lane, pace, now) - now);
    if (failedAttempts > 0 && lastAttemptAt >= this.#drainingSince) return Infinity;
    return remediation ? Math.max(0, dueAt(lane, pace, now) - now) : 0;
  }

  /** Takes a place on the transport and gives 0, or gives the time to wait. */
  async #admitIn({ outbox, closedFor }: Pass, transport: Transport): Promise<number> {
    const holdsPlace = (send: Send) =>
      send.transport === transport.name && this.#options.clock.now() < send.claimedAt + PLACE_HELD_FOR;
    if ([...this.#sending.values()].filter(holdsPlace).length >= SENDS_PER_TRANSPORT) return PLACE_HELD_FOR;
    if (this.#drainingSince !== undefined) return 0;
    const waitMs = closedFor.get(transport.name) || (await outbox.admit(transport));
    closedFor.set(transport.name, waitMs);
    return waitMs;
  }

  async #start(outbox: Outbox, lane: Lane, channel: Channel): Promise<void> {
    const claimedAt = this.#options.clock.now();
    const claim = await outbox.claim(lane, channel.groupSize);
    if (!claim) return;
    const done = this.#send(outbox, claim, channel, claimedAt).finally(() => {
      this.#sending.delete(laneKey(lane));
      this.wake();
    });
    this.#sending.set(laneKey(lane), { transport: channel.transport.name, claimedAt, done });
  }

  async #send(outbox: Outbox, claim: Claim, channel: Channel, claimedAt: number): Promise<void> {
    const { clock, log, routing, onOutcome } = this.#options;
    const { signal, release } = keepClaim(outbox, claim, claimedAt, clock);
    const outcome: Outcome = signal.aborted
      ? { status: "pending", detail: messageOf(signal.reason), scope: "transport" }
      : await attempt({ ...claim, delivery: { ...claim.delivery, signal } }, channel, routing(), this.#options);
    release();
    onOutcome(claim, outcome);
    await outbox.settle(claim, outcome);

    const fields = { action: claim.action, to: claim.recipient || undefined, alerts: claim.rowKeys.length };
    if (outcome.status === "sent") log.info(fields, "Delivered");
    else if (outcome.status === "skipped") log.info(fields, `Skipped: ${outcome.detail}`);
    else if (outcome.status === "failed") log.error(fields, `Not delivered, for good: ${outcome.detail}`);
    else log.warn(fields, `Not delivered, will retry: ${outcome.detail}`);
  }

  async #divert(outbox: Outbox, lane: Lane, now: number): Promise<void> {
    if (lane.undiverted === 0) return;
    const cause = `undelivered for ${formatDuration(now - lane.oldestAt)}: ${lane.lastError ?? "no answer yet"}`;
    const diversion = this.#options
      .routing()
      .diversionFor(lane, lane.lastErrorScope ?? "transport", cause, this.#options.clock.now());
    this.#options.log.error({ action: lane.action, to: lane.recipient || undefined }, `Alerts are ${cause}`);
    await outbox.divert(lane, diversion);
    this.wake();
  }

  /** Alerts for an address that left the config have no way out. A lost failure is worth telling; a recovery is not. */
  async #abandon(outbox: Outbox, lane: Lane): Promise<void> {
    if (lane.claimed) return;
    const claim = await outbox.claim(lane, Number.MAX_SAFE_INTEGER);
    if (!claim) return;
    const routing = this.#options.routing();
    const scope = routing.channel(lane.action) ? "recipient" : "transport";
    const who = (scope === "recipient" && lane.recipient) || "it";
    const detail = `${who} was removed from the configuration while alerts were waiting for it`;
    const diversion = routing.diversionFor(lane, scope, detail, this.#options.clock.now());
    const lostFailure = claim.delivery.alerts.some(({ kind }) => kind === "failure");
    this.#options.log.warn(`Action ${lane.action}: ${detail}`);
    await outbox.settle(claim, lostFailure ? { status: "failed", detail, diversion } : { status: "skipped", detail });
  }
}
