import { cleanLine } from "../base/clean-text.ts";
import { SECOND } from "../base/duration.ts";
import { Loop } from "../base/loop.ts";
import type { HeartbeatVerdict } from "../checks/check.ts";
import { hashToken } from "../checks/heartbeat.ts";
import type { Test } from "../config/schema.ts";
import { settledWithin } from "../net/deadline.ts";
import { MonitorError } from "../net/errors.ts";
import type { Sql } from "../store/database.ts";
import type { Gap } from "../store/heartbeats.ts";
import type { Call } from "../store/pings.ts";
import { Ledger, SYNC_EVERY } from "./ledger.ts";
import { deadlineOf, describeFailure, describeLateness, type Rhythm, rhythmOf } from "./verdict.ts";

const LONGEST_TEXT = 900;
/** A fault of our network may come to light only through the ping that it made late. */
const NOTICED_WITHIN = 10 * SECOND;
const CUT_OFFS_KEPT = 100;
/** Neither a job nor a check is kept waiting for a database that hangs. */
const DATABASE_PATIENCE = 2 * SECOND;

export interface HeartbeatsOptions {
  database: Sql;
  /** The same list until the config changes. */
  tests(): Test[];
  /** Starts a test out of turn. False if it is running, or belongs to another replica. */
  runNow(name: string): boolean;
  /** Our own. On a machine that never had a link, the jobs are local. */
  network?: { hadLink(): boolean; isDown(): boolean };
}

/** `held`: kept in memory, and stored when the database is back. */
export type Receipt = "stored" | "held" | "unknown token";

interface Watch {
  test: Test;
  rhythm: Rhythm;
  state?: "failing" | "waiting" | "fine";
  runsOwed: number;
  /** The runs that a reported failure has failed so far. */
  reportedRuns: number;
}

/** Takes pings, judges heartbeats, and runs a test as soon as its heartbeat's verdict changes. */
export class Heartbeats {
  readonly #options: HeartbeatsOptions;
  readonly #ledger: Ledger;
  readonly #loop = new Loop(() => this.#step());
  #indexed: { tests: Test[]; watches: Map<string, Watch> } | undefined;
  /** Each is called after a sync that began later than it was added. */
  #waiting: (() => void)[] = [];
  /** The times in which our own network was down, so that no ping could come. */
  readonly #cutOffs: Gap[] = [];

  constructor(options: HeartbeatsOptions) {
    this.#options = options;
    this.#ledger = new Ledger(options.database);
  }

  start(): void {
    this.#loop.wake();
  }

  stop(): Promise<void> {
    return this.#loop.stop();
  }

  /** Never rejects. */
  async ping(token: string, { kind, text }: Call = { kind: "success", text: "" }): Promise<Receipt> {
    const tokenHash = hashToken(token);
    if (!this.#watches().has(tokenHash)) return "unknown token";
    this.#ledger.hold(tokenHash, { kind, text: cleanLine(text, LONGEST_TEXT).trim() });
    await this.#synced(DATABASE_PATIENCE);
    return this.#ledger.isHeld(tokenHash) ? "held" : "stored";
  }

  /** For a run of its test. Rejects with a MonitorError if there is no telling. */
  async verdictOn(tokenHash: string, timeoutMs: number): Promise<HeartbeatVerdict> {
    const watch = this.#watches().get(tokenHash);
    if (!watch) throw new MonitorError("its token is no longer configured");
    // The copy may be a second old, in which another replica may have taken a ping.
    if (this.#judge(tokenHash, watch) === "unsure") await this.#synced(Math.min(timeoutMs / 2, DATABASE_PATIENCE));
    const verdict = this.#judge(tokenHash, watch);
    if (verdict === "unsure") {
      throw new MonitorError(`the database cannot say whether a ping came: ${this.#ledger.trouble ?? "it is slow"}`);
    }
    this.#countRun(tokenHash, watch);
    return verdict;
  }

  /** A reported failure stands until it has opened an incident, however soon a success follows. */
  #countRun(tokenHash: string, watch: Watch): void {
    const { id } = this.#ledger.pulseOf(tokenHash)?.unheeded ?? {};
    watch.reportedRuns = id === undefined ? 0 : watch.reportedRuns + 1;
    if (id === undefined || watch.reportedRuns < watch.test.failAfter) return;
    this.#ledger.heed(tokenHash, id);
    watch.reportedRuns = 0;
  }

  #judge(tokenHash: string, { rhythm }: Watch): HeartbeatVerdict | "unsure" {
    const { now, gaps, completeUntil } = this.#ledger;
    const pulse = this.#ledger.pulseOf(tokenHash);
    const { paused, resumedAt } = this.#ledger.respites.get(tokenHash) ?? {};
    if (!pulse || paused) return "unsure";
    const failure = pulse.failure ?? pulse.unheeded?.text;
    if (failure !== undefined) return { problem: describeFailure(failure) };
    const excuses = [...gaps, ...this.#cutOffs].sort((a, b) => a.from - b.from);
    const usual = deadlineOf(pulse, rhythm, excuses);
    // After a pause, a job gets as long as a new one does.
    const deadline = resumedAt ? Math.max(usual, deadlineOf({ configuredAt: resumedAt }, rhythm, excuses)) : usual;
    if (completeUntil > deadline) {
      return {
        problem: describeLateness(pulse, rhythm, now),
        unanswered: { remote: this.#options.network?.hadLink() },
      };
    }
    return now > deadline ? "unsure" : { waiting: pulse.pingedAt === undefined || now > usual };
  }

  async #synced(patienceMs: number): Promise<void> {
    this.#loop.wake();
    await settledWithin(new Promise<void>((resolve) => this.#waiting.push(resolve)), patienceMs);
  }

  async #step(): Promise<number> {
    const waiting = this.#waiting.splice(0);
    const tokenHashes = [...this.#watches().keys()];
    const byCalendar = tokenHashes.filter((tokenHash) => this.#watches().get(tokenHash)?.rhythm.byCalendar);
    const isEnabled = (tokenHash: string) => this.#watches().get(tokenHash)?.test.enabled === true;
    if (tokenHashes.length > 0) await this.#ledger.sync(tokenHashes, byCalendar, isEnabled);
    if (this.#options.network?.isDown()) this.#noteCutOff(this.#ledger.now);
    for (const [tokenHash, watch] of this.#watches()) this.#follow(tokenHash, watch);
    for (const resolve of waiting) resolve();
    return SYNC_EVERY;
  }

  #noteCutOff(now: number): void {
    const last = this.#cutOffs.at(-1);
    if (last && last.to > now - NOTICED_WITHIN) last.to = now;
    else if (this.#cutOffs.push({ from: now - NOTICED_WITHIN, to: now }) > CUT_OFFS_KEPT) this.#cutOffs.shift();
  }

  /** A daily test must not need days to count its failures: the grace has been the tolerance. */
  #follow(tokenHash: string, watch: Watch): void {
    const verdict = this.#judge(tokenHash, watch);
    if (verdict === "unsure") return;
    const state = verdict.problem !== undefined ? "failing" : verdict.waiting ? "waiting" : "fine";
    const { name, failAfter, recoverAfter, flapping } = watch.test;
    // A flapping incident would otherwise stay open for many of the job's periods, and hide its next failures.
    const passes = Math.max(recoverAfter, watch.state === "failing" && flapping ? flapping.stableAfter : 0);
    if (state !== watch.state) watch.runsOwed = state === "failing" ? failAfter : passes;
    if (this.#ledger.pulseOf(tokenHash)?.unheeded) watch.runsOwed ||= 1;
    watch.state = state;
    if (watch.runsOwed > 0 && this.#options.runNow(name)) watch.runsOwed--;
  }

  #watches(): Map<string, Watch> {
    const tests = this.#options.tests();
    if (this.#indexed?.tests === tests) return this.#indexed.watches;
    const watches = new Map<string, Watch>();
    for (const test of tests) {
      for (const check of test.checks) {
        if (check.type !== "heartbeat") continue;
        const known = this.#indexed?.watches.get(check.tokenHash);
        const unchanged = known?.test.fingerprint === test.fingerprint;
        watches.set(
          check.tokenHash,
          unchanged ? known : { test, rhythm: rhythmOf(check, test), runsOwed: 0, reportedRuns: 0 },
        );
      }
    }
    this.#indexed = { tests, watches };
    return watches;
  }
}
