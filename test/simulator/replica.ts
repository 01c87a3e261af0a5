import { repeat } from "../../service/base/clock.ts";
import { SharedClock } from "../../service/base/shared-clock.ts";
import { Feedback } from "../../service/feedback/feedback.ts";
import { SuppressionGuard } from "../../service/mail/suppression.ts";
import { Engine } from "../../service/runtime/engine.ts";
import { setupOf } from "../../service/runtime/setup.ts";
import { findSuppressions } from "../../service/store/feedback/suppressions.ts";
import { Process } from "./process.ts";

const PING_EVERY_MS = 5000;

/** One machine, and the processes that run the real engine on it, one after another. */
export class Replica {
  #scene;
  #index;
  #disk;
  /** Messages that were sent without the database, and that it has not heard of. */
  #unrecorded = [];
  #upSince;

  constructor(scene, index) {
    [this.#scene, this.#index] = [scene, index];
  }

  /** Whether a request to it would be served. */
  get ready() {
    return this.#upSince !== undefined && !this.process.halted && !this.engine.unready;
  }

  start() {
    const { time, history, database, wallClockOf, run, network, perform, logOf } = this.#scene;
    const process = (this.process = new Process(this.#index, time, () => wallClockOf(this.#index)));
    const clock = new SharedClock(process.clock);
    const log = logOf(this.#index);
    const pool = (this.database = database.poolOf(process, clock));
    const suppressions = new SuppressionGuard((addresses) => findSuppressions(pool, addresses), clock);
    const onAttempt = (message) => {
      if (!database.faultOf(process) && !engine.unready) return;
      message.recordedAt = Infinity;
      this.#unrecorded.push(message);
    };
    process.onCommit = () => {
      if (!engine.unready) for (const message of this.#unrecorded.splice(0)) message.recordedAt = time.seconds;
    };
    const world = {
      clock,
      connect: () => database.poolOf(process, clock),
      run: (test) => run(process, clock, test),
      network,
      perform: (action, delivery) => perform({ process, suppressions, onAttempt }, action, delivery),
      spool: {
        read: () => (this.#disk ? [JSON.parse(JSON.stringify(this.#disk))] : []),
        write: (content) => (this.#disk = content),
        clear: () => (this.#disk = undefined),
      },
    };
    const actions = { log, mailer: {} };
    const engine = (this.engine = new Engine({
      setup: setupOf(this.config, actions),
      world,
      exclusive: false,
      actions,
    }));
    const feedback = (this.feedback = new Feedback({ database: pool, engine, suppressions, log }));

    void engine.start().then(async () => {
      await feedback.start();
      this.#upSince = time.seconds;
      const ping = () => {
        const reason = engine.doubt;
        if (reason) log.debug(`No ping: ${reason}`);
        else history.pings.push(time.seconds);
      };
      process.stopPinging = repeat(clock, PING_EVERY_MS, ping);
      ping();
    });
  }

  reconfigure(config) {
    this.config = config;
    const { engine, process } = this;
    process?.resume(() => engine.reconfigure(this.config));
  }

  /** Plays a `process` event, unless another is being played. */
  strike({ mode, for: length, atStatement }) {
    const { time, history } = this.#scene;
    const { process, engine, feedback } = this;
    if (this.#upSince === undefined || process.struck) return;
    process.struck = true;
    const halt = () => {
      process.onStatement = undefined;
      const absence = { replica: this.#index, mode, from: time.seconds, to: time.seconds + length };
      history.absences.push(absence);
      if (mode === "is paused" || mode === "is suspended") {
        process.pause({ suspend: mode === "is suspended" });
        return time.at(absence.to, () => ((process.struck = false), process.wake()));
      }
      process.kill();
      this.#upSince = undefined;
      if (mode === "is replaced") [this.#disk, this.#unrecorded] = [undefined, []];
      time.at(absence.to, () => this.start());
    };

    if (mode === "stops") {
      process.stopPinging();
      history.absences.push({ replica: this.#index, mode, from: time.seconds, to: time.seconds + 25 });
      const stopped = feedback.stop().then(() => engine.stop());
      void Promise.race([stopped, process.wait(25_000)]).then(halt);
    } else if (atStatement) {
      process.onStatement = (inTransaction) => inTransaction && --atStatement === 0 && halt();
    } else halt();
  }
}
