import type { Transport } from "../actions/action.ts";
import { type Address, addressKey } from "../alerting/notice.ts";
import type { Clock } from "../base/clock.ts";
import { formatDuration, MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";
import { attempt, type Perform } from "./attempt.ts";
import { keepClaim } from "./keep-claim.ts";
import { type Claim, type Lane, type Outbox, type Outcome } from "./outbox.ts";
import type { Channel, Routing } from "./routing.ts";
import { dueAt, overdueAt } from "./timing.ts";

const POLL_MS = SECOND;
/** Mail servers limit the connections per client. Per transport, so that a hanging one takes no other's places. */
const SENDS_PER_TRANSPORT = 20;
/** A send that takes longer gives up its place, so that recipients who hang cannot keep out one who works. */
const PLACE_HELD_FOR = SECOND;
/** An alert that waited while Watchpost was not running gets this long to go out before its action is blamed. */
const START_GRACE = 30 * SECOND;
const ONLY_ACCEPTED = "Mail accepted; a late bounce would go unseen";

export interface DispatcherOptions {
  clock: Clock;
  log: Logger;
  perform: Perform;
  /** A reading of the stall meter. */
  stalledMs(): number;
  routing(): Routing;
  /** The outbox to work on now; none while one is handing over to the other. */
  outbox(): Outbox | undefined;
  /** Whether an address that our config lacks may yet come back, or is in the config of another replica. */
  mayReturn(address: Address): boolean;
  /** Called before the outcome is stored, which may take until the database is back. */
  onOutcome(claim: Claim, outcome: Outcome): void;
  /** Something in the outbox has failed or is overdue. */
  onSetback(): void;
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
}

/** The outbox worker: sends each lane when it is due, and flags those that stay undelivered. */
export class Dispatcher {
  readonly #options: DispatcherOptions;
  readonly #loop: Loop;
  readonly #sending = new Map<string, Send>();
  /** When a send last succeeded on each transport, in shared time. */
  readonly #workedAt = new Map<string, number>();
  #drainingSince: number | undefined;
  readonly #startedAt: number;
  #lastPassAt: number;
  #failure: { outbox: Outbox; since: number; lastAt: number; error: unknown } | undefined;

  constructor(options: DispatcherOptions) {
    this.#options = options;
    this.#loop = new Loop(() => this.#step(), options.clock);
    this.#startedAt = this.#lastPassAt = options.clock.monotonic();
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
    this.#drainingSince = this.#options.clock.shared();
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
    const isStale = this.#options.clock.monotonic() > this.#lastPassAt + MINUTE;
    return isStale ? "the outbox has not been read for a minute" : undefined;
  }

  /** Why every pass over the outbox has failed for this long, if so. */
  failingFor(ms: number): unknown {
    return this.#failure && this.#failure.lastAt >= this.#failure.since + ms ? this.#failure.error : undefined;
  }

  #sends(): Promise<void>[] {
    return [...this.#sending.values()].map(({ done }) => done);
  }

  async #step(): Promise<number> {
    const { clock, log } = this.#options;
    const outbox = this.#options.outbox();
    if (outbox !== this.#failure?.outbox) this.#failure = undefined;
    if (!outbox) return POLL_MS / 4;
    try {
      const lanes = await outbox.lanes();
      const pass: Pass = { outbox, now: clock.shared(), closedFor: new Map() };
      let pauseMs = POLL_MS;
      for (const lane of lanes) {
        if (outbox !== this.#options.outbox()) return 0;
        pauseMs = Math.min(pauseMs, await this.#tend(pass, lane));
      }
      this.#failure = undefined;
      this.#lastPassAt = clock.monotonic();
      return pauseMs;
    } catch (error) {
      log.warn(`Cannot work on the outbox: ${messageOf(error)}`);
      this.#failure = { outbox, since: this.#failure?.since ?? clock.monotonic(), lastAt: clock.monotonic(), error };
      return POLL_MS;
    }
  }

  /** Gives the time until this lane needs another look. */
  async #tend(pass: Pass, lane: Lane): Promise<number> {
    const { outbox, now } = pass;
    const routing = this.#options.routing();
    const channel = routing.channel(lane.action);
    if (!channel || !routing.has(lane)) {
      if (!this.#options.mayReturn(lane)) await this.#abandon(outbox, lane);
      return Infinity;
    }
    if (lane.unflagged > 0 && this.#isOverdue(lane, channel, now)) await this.#flag(outbox, lane, channel);
    if (lane.claimed || this.#sending.has(addressKey(lane))) return Infinity;
    const waitMs = this.#dueIn(lane, channel, now) || (await this.#admitIn(pass, channel.transport));
    if (waitMs > 0) return waitMs;
    if (outbox === this.#options.outbox()) await this.#start(outbox, lane, channel);
    return Infinity;
  }

  #isOverdue(lane: Lane, { pace }: Channel, now: number): boolean {
    const justStarted = this.#options.clock.monotonic() < this.#startedAt + Math.min(START_GRACE, pace.fallbackAfter);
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
      send.transport === transport.name && this.#options.clock.monotonic() < send.claimedAt + PLACE_HELD_FOR;
    if ([...this.#sending.values()].filter(holdsPlace).length >= SENDS_PER_TRANSPORT) return PLACE_HELD_FOR;
    if (this.#drainingSince !== undefined) return 0;
    const waitMs = closedFor.get(transport.name) || (await outbox.admit(transport));
    closedFor.set(transport.name, waitMs);
    return waitMs;
  }

  async #start(outbox: Outbox, lane: Lane, channel: Channel): Promise<void> {
    const claimedAt = this.#options.clock.monotonic();
    const stalled = this.#options.stalledMs();
    const { party } = channel.targets.find(({ recipient }) => recipient === lane.recipient) ?? {};
    const claim = await outbox.claim(lane, channel.groupSize, party);
    if (!claim) return;
    const done = this.#send(outbox, claim, lane, channel, stalled).finally(() => {
      this.#sending.delete(addressKey(lane));
      this.wake();
    });
    this.#sending.set(addressKey(lane), { transport: channel.transport.name, claimedAt, done });
  }

  async #send(outbox: Outbox, claim: Claim, lane: Lane, channel: Channel, stalled: number): Promise<void> {
    const { clock, log, routing, perform, onOutcome, onSetback } = this.#options;
    const { signal, release } = keepClaim(outbox, claim, stalled, this.#options);
    const othersGetThrough = lane.failedAttempts > 0 && this.#hasWorkedBeside(lane, channel.transport);
    const outcome: Outcome = signal.aborted
      ? { status: "pending", detail: messageOf(signal.reason), scope: "transport" }
      : await attempt(
          { ...claim, delivery: { ...claim.delivery, signal, at: clock.now() } },
          channel,
          routing(),
          perform,
          othersGetThrough,
        );
    release();
    if (outcome.status === "sent") this.#workedAt.set(channel.transport.name, clock.shared());
    onOutcome(claim, outcome);
    await outbox.settle(claim, outcome);
    if (outcome.status === "failed" || (outcome.status === "pending" && outcome.blockage && lane.unflagged > 0))
      onSetback();

    const fields = { action: claim.action, to: claim.recipient || undefined, alerts: claim.noticeKeys.length };
    if (outcome.status === "sent") log.info(fields, outcome.unwatched ? ONLY_ACCEPTED : "Delivered");
    else if (outcome.status === "skipped") log.info(fields, `Skipped: ${outcome.detail}`);
    else if (outcome.status === "failed") log.error(fields, `Not delivered, and refused: ${outcome.detail}`);
    else log.warn(fields, `Not delivered, will retry: ${outcome.detail}`);
  }

  /** Whether the transport has taken a message while this lane was waiting. */
  #hasWorkedBeside(lane: Lane, { name }: Transport): boolean {
    return (this.#workedAt.get(name) ?? 0) > lane.oldestAt;
  }

  async #flag(outbox: Outbox, lane: Lane, { pace, transport }: Channel): Promise<void> {
    const { log, routing, onSetback } = this.#options;
    const problem = `undelivered for over ${formatDuration(pace.fallbackAfter)}: ${lane.lastError ?? "no answer yet"}`;
    log.error({ action: lane.action, to: lane.recipient || undefined }, `Alerts are ${problem}`);
    // Laid to the transport, one recipient's silence would be a trouble that each message to another ends.
    const isAlone = lane.claimed && this.#hasWorkedBeside(lane, transport);
    await outbox.flag(
      lane,
      routing().blockageOf(lane, lane.lastErrorScope ?? (isAlone ? "recipient" : "transport"), problem),
    );
    onSetback();
  }

  /** Alerts for an address that left the config have no way out. That is worth telling only of an outage that goes on. */
  async #abandon(outbox: Outbox, lane: Lane): Promise<void> {
    if (lane.claimed) return;
    const claim = await outbox.claim(lane, Number.MAX_SAFE_INTEGER);
    if (!claim) return;
    const routing = this.#options.routing();
    const scope = routing.channel(lane.action) ? "recipient" : "transport";
    const who = (scope === "recipient" && lane.recipient) || "it";
    const detail = `${who} was removed from the configuration while alerts were waiting for it`;
    const blockage = routing.blockageOf(lane, scope, detail);
    const lostFailure = claim.delivery.alerts.some(({ kind, incident }) => kind === "failure" && !incident.closedAt);
    this.#options.log.warn(`Action ${lane.action}: ${detail}`);
    await outbox.settle(claim, lostFailure ? { status: "failed", detail, blockage } : { status: "skipped", detail });
  }
}
