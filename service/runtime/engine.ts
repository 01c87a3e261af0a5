import { EventEmitter } from "node:events";
import type { ActionServices } from "../actions/action.ts";
import type { Standing } from "../alerting/standing.ts";
import type { Trouble } from "../alerting/trouble.ts";
import { MINUTE, SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { isLost, type RunResult } from "../checks/result.ts";
import type { Config, Test } from "../config/schema.ts";
import { changesOf } from "../outbox/memory-outbox.ts";
import type { Claim, Outbox, Outcome } from "../outbox/outbox.ts";
import { isSetupFault } from "../store/database.ts";
import type { Survey } from "../store/survey.ts";
import { Witnesses } from "./alerts/witnesses.ts";
import { DATABASE_TROUBLE, OFFLINE_AFTER } from "./offline/database-health.ts";
import { Unclaimed } from "./offline/unclaimed.ts";
import { assemble, type Parts } from "./parts.ts";
import { BLIND_TROUBLE } from "./runs/blind-spots.ts";
import { NETWORK_TROUBLE } from "./runs/network-watch.ts";
import type { SkipReason } from "./runs/scheduler.ts";
import { type Setup, setupOf } from "./setup.ts";
import type { World } from "./world.ts";

const CLOCK_STEP = 5 * SECOND;
/** Reviewing a large ledger takes no more than this share of the time. */
const REVIEW_DUTY = 0.1;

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
  readonly #parts: Parts;
  readonly #witnesses: Witnesses;
  readonly #unclaimed: Unclaimed;
  #onFirstAttempt: ((error?: unknown) => void) | undefined;
  #cancelTick = () => {};
  #tickedAt = 0;
  #nextReviewAt = 0;
  #reviewedAt = -Infinity;

  /** No part calls one that was made after it. Each reports here instead, and the methods below say what follows. */
  constructor(options: EngineOptions) {
    super();
    this.#services = options.actions;
    this.#parts = assemble(options, {
      outbox: () => this.#outbox(),
      doubt: () => this.#ownDoubt,
      onStart: (lagMs) => this.emit("start", lagMs),
      onResult: (test, result) => this.#onResult(test, result),
      onSkip: (test, reason, slots) => this.#onSkip(test, reason, slots),
      onOutcome: (claim, outcome) => this.#onOutcome(claim, outcome),
      onSetback: () => this.#onSetback(),
      onReached: (survey) => this.#onReached(survey),
      onFailed: (error) => this.#onFailed(error),
    });
    this.#witnesses = new Witnesses(this.#parts.monitor);
    this.#unclaimed = new Unclaimed(this.#parts);
  }

  get setup(): Setup {
    return this.#parts.monitor.setup;
  }

  /** Why this process should get no traffic, if so. */
  get unready(): string | undefined {
    return this.#parts.health.problem;
  }

  /** Why this process is not doing its work, if so. */
  get stuck(): string | undefined {
    const { scheduler, troubles, dispatcher, reconciler } = this.#parts;
    if (scheduler.stuck || troubles.has(BLIND_TROUBLE)) return "tests are not being run";
    if (troubles.has(NETWORK_TROUBLE)) return "our own network is down";
    return reconciler.unheard()[0] ?? dispatcher.stuck;
  }

  /** The part of `doubt` that the other replicas cannot see for themselves. */
  get #ownDoubt(): string | undefined {
    return this.stuck ?? this.#parts.troubles.doubt;
  }

  /** Whether our own network was down at the last look. */
  get isCutOff(): boolean {
    return this.#parts.network.isDown;
  }

  /** What is missing from the evidence that silence means all is well, on every replica. The dead-man ping waits for it. */
  get doubt(): string | undefined {
    const { clock, health, membership, vigil, scheduler } = this.#parts;
    if (this.#ownDoubt) return this.#ownDoubt;
    // A process that is alone, and has read the database before, knows all that there is to know without it.
    if (health.problem && !(health.everReached && membership.isAlone)) return health.problem;
    if (!vigil.mayAct) return "this process was paused";
    if (clock.monotonic() > this.#reviewedAt + MINUTE / 2) return "the incidents have not been looked at";
    if (scheduler.isCatchingUp) return "overdue tests have yet to run";
    return health.down ? undefined : membership.doubt;
  }

  /** Where the recipients of the open incidents stand that this process looks after, and of how many nobody knows. */
  standings(): { standings: Standing[]; unheard: number } {
    return { standings: this.#parts.reconciler.standings(), unheard: this.#parts.reconciler.unheard().length };
  }

  /** Resolves after the first attempt at the database. Rejects only for a fault that waiting cannot mend. */
  async start(): Promise<void> {
    const { standby, coordinator, dispatcher } = this.#parts;
    standby.recover();
    const error = await new Promise((resolve) => {
      this.#onFirstAttempt = resolve;
      coordinator.sync();
    });
    if (error instanceof UserError) throw error;
    if (isSetupFault(error)) throw new UserError(`The database refused us: ${messageOf(error)}. Check DATABASE_URL.`);
    this.#tick();
    dispatcher.wake();
  }

  /** Throws a UserError, and changes nothing, if this process cannot perform the config's actions. */
  reconfigure(config: Config): void {
    if (config.tests.length === 0 && this.setup.tests.size > 0) {
      throw new UserError("The config has no tests left. If that is meant, restart Watchpost.");
    }
    this.#parts.monitor.reconfigure(setupOf(config, this.#services));
    this.#unclaimed.run();
    this.#parts.coordinator.sync();
  }

  /** Has a silence, an acknowledgement or a bounce that was just stored take effect without delay. */
  refresh(): void {
    this.#parts.coordinator.sync();
  }

  /** Starts a test out of turn. False if it is running, or belongs to another replica. */
  runNow(name: string): boolean {
    return this.#parts.scheduler.runNow(name);
  }

  /** Tells someone, once, however often and by however many replicas it is raised. */
  raise(trouble: Trouble): void {
    if (this.#parts.troubles.raise(trouble)) this.#parts.coordinator.sync();
  }

  /** Says that this process does not have the trouble. It ends once no replica has, whichever process opened it. */
  resolve(name: Trouble["name"]): void {
    this.#parts.troubles.resolve(name);
  }

  /** Alerts that cannot be stored are sent first. */
  async stop(): Promise<void> {
    const { scheduler, health, dispatcher, coordinator, standby, ledger, stored, pools, stalls } = this.#parts;
    this.#cancelTick();
    scheduler.stop();
    if (health.down) await this.#drain();
    // A send in progress gets to finish: cut short, it might be sent again after the restart.
    if (standby.outbox) await dispatcher.stop();
    const [, isStored] = await Promise.all([dispatcher.stop(), coordinator.stop()]);
    // The database may have gone so lately that only this last commit found out.
    if (!isStored && !standby.outbox && ledger.hasUrgentNews) await this.#drain();
    standby.save({ last: true });
    await stored.flush().catch((error) => this.#services.log.error(`Sends not recorded: ${messageOf(error)}`));
    await Promise.all(pools.map((pool) => pool.close()));
    stalls.stop();
  }

  async #drain(): Promise<void> {
    this.#parts.standby.takeCharge();
    this.#parts.reconciler.reviewAll();
    await this.#parts.dispatcher.drain();
  }

  /** The outbox to work on now, if any. */
  #outbox(): Outbox | undefined {
    const { coordinator, vigil, standby, health, membership, stored } = this.#parts;
    if (coordinator.merging || !vigil.mayAct) return undefined;
    if (standby.outbox) return standby.outbox;
    return health.problem || (health.othersCatchingUp && !membership.isAlone) ? undefined : stored;
  }

  #tick(): void {
    const { clock, scheduler, monitor, maintenance, dispatcher, coordinator, health, standby } = this.#parts;
    this.#cancelTick = clock.after(SECOND, () => this.#tick());
    if (clock.now() < this.#tickedAt - CLOCK_STEP) scheduler.realign();
    this.#tickedAt = clock.now();
    monitor.catchUp();
    maintenance.keep(monitor.setup.config, clock.now());
    this.#reportOnRuns();

    // A database that holds our lease but not our alerts is no better than none.
    const refusal = health.down ? undefined : dispatcher.failingFor(OFFLINE_AFTER);
    if (refusal) {
      coordinator.stayAwayFor(MINUTE);
      health.failed(refusal, OFFLINE_AFTER);
      this.#onFailed(refusal);
    }
    // With the database, each reading of it brings a review.
    if (health.down) this.#review();
    standby.save();
  }

  #reportOnRuns(): void {
    const { blindSpots, network, scheduler, troubles, membership } = this.#parts;
    const report = (name: Trouble["name"], trouble: Trouble | undefined) =>
      trouble ? this.raise({ ...trouble, witnesses: this.#witnesses.of(trouble) }) : this.resolve(name);
    const [blind, cutOff] = [blindSpots.trouble((test) => scheduler.has(test)), network.trouble()];
    if (!cutOff && troubles.has(NETWORK_TROUBLE)) this.#witnesses.networkIsBack();
    report(BLIND_TROUBLE, blind);
    report(NETWORK_TROUBLE, cutOff);
    troubles.testify(membership.reports, this.#witnesses);
  }

  #review(): void {
    const { clock, vigil, troubles, membership, monitor, standby, coordinator, reconciler } = this.#parts;
    const began = clock.monotonic();
    if (began < this.#nextReviewAt || !vigil.mayAct) return;
    // Without the database a replica opens its new troubles itself. The steward has opened those that it had reported.
    const isUnreported = (name: string) =>
      troubles.has(name) && !coordinator.reported?.raised.some((one) => one.name === name);
    if (membership.isSteward || standby.outbox) {
      troubles.reconcile(membership.reports, this.#witnesses, (name) => membership.isSteward || isUnreported(name));
    }
    // Until the tests are shared out, another replica may want to run one that is paused here.
    if (membership.view || standby.outbox) monitor.closePaused();
    reconciler.reviewAll();
    this.#hurry();
    this.#reviewedAt = clock.monotonic();
    this.#nextReviewAt = began + Math.min((this.#reviewedAt - began) / REVIEW_DUTY, 5 * SECOND);
  }

  #hurry(): void {
    const { ledger, standby, dispatcher, health, coordinator } = this.#parts;
    if (standby.outbox) dispatcher.wake();
    else if (!health.down && ledger.hasUrgentNews) coordinator.flush();
  }

  #onResult(test: Test, result: RunResult): void {
    const { blindSpots, health, membership, monitor, reconciler, vigil } = this.#parts;
    if (!health.down && membership.isBeingRenamed(test.name)) return;
    // A fault of our network is one trouble, however many tests it blinds.
    if (!isLost(result)) blindSpots.seen(test.name);
    else if (!result.excused) blindSpots.lost(test.name, result.message);
    this.#witnesses.ran(test.name, result);
    monitor.onResult(test, result);
    if (vigil.mayAct && reconciler.reviewFamilyOf(test.name)) this.#hurry();
    this.emit("result", test, result);
  }

  #onSkip(test: Test, reason: SkipReason, slots: number): void {
    if (reason === "late") {
      this.#parts.blindSpots.lost(test.name, "the monitor is overloaded, and skips runs");
      this.#witnesses.skipped(test.name);
    }
    this.emit("skip", reason, slots);
  }

  /** The ledger must know of a send even if the database never does, or it would be repeated from memory. */
  #onOutcome(claim: Claim, outcome: Outcome): void {
    const { ledger } = this.#parts;
    if (!ledger.delivery(claim.delivery.id))
      for (const key of claim.noticeKeys) ledger.learn(key, (notice) => changesOf(notice, outcome));
    this.emit("delivery", claim, outcome);
  }

  #onSetback(): void {
    if (this.#parts.standby.outbox) this.#review();
    else this.#parts.coordinator.sync();
  }

  #onReached({ silences, runRequests }: Survey): void {
    const { health, holds, requests, stored } = this.#parts;
    if (health.down) this.#services.log.info("The database is back");
    health.reached();
    this.resolve(DATABASE_TROUBLE);
    // Left to the dispatcher, this would race with the replica that takes over the expired claim and sends again.
    // If it fails, the dispatcher tries too and says why.
    stored.flush().catch(() => {});
    holds.silences = silences;
    requests.serve(runRequests);
    this.#review();
    this.#onFirstAttempt?.();
    this.#onFirstAttempt = undefined;
  }

  #onFailed(error: unknown): void {
    const { health, standby, membership, troubles } = this.#parts;
    const { log } = this.#services;
    if (!health.down) log.warn(`Cannot use the database: ${messageOf(error)}`);
    health.failed(error);
    if (health.isLongDown && !standby.outbox) {
      log.warn("Sending alerts directly until the database is back");
      standby.takeCharge();
      this.#unclaimed.run();
    }
    const trouble = health.trouble(membership.rank);
    if (trouble) troubles.raise(trouble);
    this.#onFirstAttempt?.(error);
    this.#onFirstAttempt = undefined;
  }
}
