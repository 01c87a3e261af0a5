import { EventEmitter } from "node:events";
import type { ActionServices } from "../actions/action.ts";
import type { Change } from "../alerting/change.ts";
import { openingOf, type Trouble } from "../alerting/trouble.ts";
import { type Clock, repeat } from "../base/clock.ts";
import { SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import type { RunResult } from "../checks/result.ts";
import type { Config, Test } from "../config/schema.ts";
import { Dispatcher } from "../outbox/dispatcher.ts";
import type { Claim, Outcome } from "../outbox/outbox.ts";
import { type Database, isSetupFault } from "../store/database.ts";
import { StoredOutbox } from "../store/outbox/stored-outbox.ts";
import { Failover } from "./offline/failover.ts";
import { Journal } from "./offline/journal.ts";
import { Standby } from "./offline/standby.ts";
import { Coordinator } from "./replicas/coordinator.ts";
import { Membership } from "./replicas/membership.ts";
import { BLIND_TROUBLE, BlindSpots } from "./runs/blind-spots.ts";
import { Monitor } from "./runs/monitor.ts";
import { Scheduler, type SkipReason } from "./runs/scheduler.ts";
import { StallMeter } from "./runs/stall-meter.ts";
import { type Setup, setupOf } from "./setup.ts";
import type { World } from "./world.ts";

const CLOCK_STEP = 5 * SECOND;

export interface EngineOptions {
  setup: Setup;
  world: World;
  /** No other process can be using the database. */
  exclusive: boolean;
  actions: ActionServices;
}

/** For metrics. */
interface EngineEvents {
  start: [lagMs: number];
  result: [test: Test, result: RunResult];
  skip: [reason: SkipReason, slots: number];
  delivery: [claim: Claim, outcome: Outcome];
}

/** Schedule, checks, alerting and outbox, joined and running. It goes on whatever happens to the database. */
export class Engine extends EventEmitter<EngineEvents> {
  readonly #services: ActionServices;
  readonly #clock: Clock;
  readonly #stalls: StallMeter;
  readonly #blindSpots = new BlindSpots();
  /** Whether each trouble that this process has spoken of is open. */
  readonly #troubles = new Map<string, boolean>();
  readonly #pools: readonly Database[];
  readonly #stored: StoredOutbox;
  readonly #scheduler: Scheduler;
  readonly #monitor: Monitor;
  readonly #coordinator: Coordinator;
  readonly #dispatcher: Dispatcher;
  readonly #failover: Failover;
  #onFirstAttempt: ((error?: unknown) => void) | undefined;
  #stopTicking = () => {};
  #tickedAt = 0;

  constructor({ setup, world, exclusive, actions }: EngineOptions) {
    super();
    const { log } = (this.#services = actions);
    const clock = (this.#clock = world.clock);
    const [database, outboxPool] = (this.#pools = [world.connect(1), world.connect(2)] as const);
    this.#stalls = new StallMeter(clock);
    const stalledMs = () => this.#stalls.totalMs;
    const journal = new Journal();
    const standby = new Standby(clock);

    const scheduler = (this.#scheduler = new Scheduler({
      clock,
      stalledMs,
      run: world.run,
      mayRun: () => exclusive || this.#coordinator.mayRun,
      onStart: (lagMs) => this.emit("start", lagMs),
      onResult: (test, result) => this.#onResult(test, result),
      onSkip: (test, reason, slots) => this.#onSkip(test, reason, slots),
    }));
    const recorder = {
      addResult: journal.addResult.bind(journal),
      setStreak: journal.setStreak.bind(journal),
      addChange: (change: Change) => this.#failover.addChange(change),
    };
    this.#monitor = new Monitor(setup, scheduler, recorder, log, clock);

    const parts = { clock, database, exclusive, monitor: this.#monitor, scheduler, journal, log };
    const membership = new Membership(parts);
    const coordinator = (this.#coordinator = new Coordinator({
      ...parts,
      stalledMs,
      membership,
      standby,
      onQueued: () => this.#dispatcher.wake(),
      onAttempt: (error) => this.#onAttempt(error),
    }));

    const stored = (this.#stored = new StoredOutbox(outboxPool));
    const dispatcher = (this.#dispatcher = new Dispatcher({
      clock,
      log,
      perform: world.perform,
      routing: () => this.setup.routing,
      outbox: () => this.#failover.outbox,
      isConfigured: (address) => membership.isConfigured(address),
      onOutcome: (claim, outcome) => {
        standby.onOutcome(claim, outcome);
        this.emit("delivery", claim, outcome);
      },
    }));
    this.#failover = new Failover({ ...parts, stored, standby, membership, coordinator, dispatcher, troubles: this });
  }

  get setup(): Setup {
    return this.#monitor.setup;
  }

  /** Why this process should get no traffic, if so. */
  get unready(): string | undefined {
    return this.#failover.problem;
  }

  /** Why silence from this process cannot be trusted, if so. */
  get stuck(): string | undefined {
    if (this.#scheduler.stuck || this.#troubles.get(BLIND_TROUBLE)) return "tests are not being run";
    return this.#dispatcher.stuck;
  }

  /** Resolves after the first attempt at the database. Rejects only for a fault that waiting cannot mend. */
  async start(): Promise<void> {
    const error = await new Promise((resolve) => {
      this.#onFirstAttempt = resolve;
      this.#coordinator.sync();
    });
    if (error instanceof UserError) throw error;
    if (isSetupFault(error)) throw new UserError(`The database refused us: ${messageOf(error)}. Check DATABASE_URL.`);
    this.#stopTicking = repeat(this.#clock, SECOND, () => this.#tick());
    this.#dispatcher.wake();
  }

  /** Throws a UserError, and changes nothing, if this process cannot perform the config's actions. */
  reconfigure(config: Config): void {
    if (config.tests.length === 0 && this.setup.tests.size > 0) {
      throw new UserError("The config has no tests left. If that is meant, restart Watchpost.");
    }
    this.#monitor.reconfigure(setupOf(config, this.#services));
    this.#failover.runUnownedIfAlone();
    this.#coordinator.sync();
  }

  /** Has a silence, an acknowledgement or an outbox row that was just stored take effect without delay. */
  refresh(): void {
    this.#coordinator.sync();
    this.#dispatcher.wake();
  }

  /** Starts a test out of turn. False if it is running, or belongs to another replica. */
  runNow(name: string): boolean {
    return this.#scheduler.runNow(name);
  }

  /** Tells someone, once, however often and by however many replicas it is raised. */
  raise(trouble: Trouble): void {
    if (this.#troubles.get(trouble.name)) return;
    this.#troubles.set(trouble.name, true);
    this.#services.log.error(`${trouble.title}: ${trouble.message}`);
    this.#failover.addTrouble({ open: openingOf(trouble, this.setup.routing.selfAudience, this.#clock.now()) });
  }

  /** The first call also closes the trouble if an earlier process left it open. */
  resolve(name: Trouble["name"]): void {
    if (this.#troubles.get(name) === false) return;
    this.#troubles.set(name, false);
    this.#failover.addTrouble({ close: name, at: this.#clock.now() });
  }

  async stop(): Promise<void> {
    this.#stopTicking();
    this.#scheduler.stop();
    await this.#failover.stop();
    await this.#stored.flush().catch((error) => this.#services.log.error(`Sends not recorded: ${messageOf(error)}`));
    await Promise.all(this.#pools.map((pool) => pool.close()));
    this.#stalls.stop();
  }

  #tick(): void {
    if (this.#clock.now() < this.#tickedAt - CLOCK_STEP) this.#scheduler.realign();
    this.#tickedAt = this.#clock.now();
    this.#monitor.review();
    const blind = this.#blindSpots.trouble((test) => this.#scheduler.has(test));
    if (blind) this.raise(blind);
    else this.resolve(BLIND_TROUBLE);
  }

  #onResult(test: Test, result: RunResult): void {
    if (result.status === "unknown") this.#blindSpots.lost(test.name, result.message);
    else this.#blindSpots.seen(test.name);
    this.#monitor.onResult(test, result);
    this.emit("result", test, result);
  }

  #onSkip(test: Test, reason: SkipReason, slots: number): void {
    if (reason === "late") this.#blindSpots.lost(test.name, "the monitor is overloaded, and skips runs");
    this.emit("skip", reason, slots);
  }

  #onAttempt(error?: unknown): void {
    this.#onFirstAttempt?.(error);
    this.#onFirstAttempt = undefined;
    if (error === undefined) this.#failover.onReached();
    else this.#failover.onFailed(error);
  }
}
