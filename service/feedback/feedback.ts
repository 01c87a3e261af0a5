import { MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import { Loop } from "../base/loop.ts";
import { hasFeedback } from "../mail/aws/settings.ts";
import type { ImapSettings } from "../mail/imap/settings.ts";
import { isAllClear } from "../mail/rates.ts";
import type { Suppression, SuppressionGuard } from "../mail/suppression.ts";
import type { Engine } from "../runtime/engine.ts";
import { mailRates } from "../store/feedback/reports.ts";
import { lockFeedback } from "../store/feedback/suppressions.ts";
import { closeMendedLanes } from "../store/feedback/unreachable.ts";
import type { Intake, IntakeOptions } from "./intake.ts";
import type { MailboxReader } from "./mailbox.ts";
import type { OpenedMail } from "./purpose.ts";
import type { QueueConsumer } from "./queue.ts";
import { rateTrouble } from "./rate-trouble.ts";
import { MAILBOX_TROUBLE, QUEUE_TROUBLE } from "./troubles.ts";
import { mailTargets, reportLastingDelays, reportUnreachable } from "./unreachable.ts";

const FOLLOW_UP_EVERY = 2 * SECOND;
/** Without a source of feedback there is little to follow up, and an idle connection may close. */
const IDLE_FOLLOW_UP_EVERY = MINUTE;
const RATES_EVERY = 10 * MINUTE;
/** After new events the rates are counted sooner, in at most this share of the time. */
const RATES_SHARE = 0.01;

export interface FeedbackOptions extends Omit<IntakeOptions, "onStored"> {
  engine: Pick<Engine, "setup" | "refresh" | "unready" | "raise" | "resolve">;
  suppressions: SuppressionGuard;
  imap?: ImapSettings;
}

/** Takes in what comes back from mail, and follows up on what no single event can settle. */
export class Feedback {
  readonly #options: FeedbackOptions;
  readonly #loop: Loop;
  #intake: Promise<Intake> | undefined;
  #consumer: QueueConsumer | undefined;
  #reader: MailboxReader | undefined;
  #rates = { dueAt: 0, earliestAt: 0 };

  constructor(options: FeedbackOptions) {
    this.#options = options;
    this.#loop = new Loop(() => this.#step(), options.database.clock);
  }

  async start(): Promise<void> {
    const { aws, imap, database, engine, log } = this.#options;
    this.#loop.wake();
    if (aws?.queueUrl) {
      const { QueueConsumer } = await import("./queue.ts");
      this.#consumer = new QueueConsumer({ aws, queueUrl: aws.queueUrl, intake: this, engine, log });
      log.info({ queue: aws.queueUrl }, "Reading mail feedback");
    } else engine.resolve(QUEUE_TROUBLE);
    if (imap) {
      const { MailboxReader } = await import("./mailbox.ts");
      this.#reader = new MailboxReader({ imap, database, intake: this, engine, log }).start();
      log.info({ mailbox: imap.name }, "Reading the mailbox");
    } else engine.resolve(MAILBOX_TROUBLE);
  }

  async stop(): Promise<void> {
    await Promise.all([this.#consumer?.stop(), this.#reader?.stop(), this.#loop.stop()]);
  }

  /** Has a change to the suppression list known at once, in case the database goes next. */
  refresh(): void {
    this.#loop.wake();
  }

  /** See `Intake.take`. */
  async take(bodies: string[]): Promise<unknown[]> {
    return (await this.#loadIntake()).take(bodies);
  }

  /** See `Intake.takeMail`. */
  async takeMail(mail: OpenedMail): Promise<void> {
    return (await this.#loadIntake()).takeMail(mail);
  }

  #loadIntake(): Promise<Intake> {
    const onStored = (suppressed: Suppression[]) => {
      this.#rates.dueAt = this.#rates.earliestAt;
      const recipients = new Set(mailTargets(this.#options.engine.setup).map(({ recipient }) => recipient));
      if (suppressed.some(({ address }) => recipients.has(address))) this.refresh();
    };
    this.#intake ??= import("./intake.ts").then(({ Intake }) => new Intake({ ...this.#options, onStored }));
    return this.#intake;
  }

  /** Any replica may do this at any time: all of it follows from what is stored. */
  async followUp(): Promise<void> {
    const { database, engine, suppressions } = this.#options;
    await suppressions.refresh(mailTargets(engine.setup).map(({ recipient }) => recipient));
    const changed = await database.transaction(async (sql) => {
      await lockFeedback(sql);
      const bounced = await reportUnreachable(sql, engine.setup, []);
      const delayed = await reportLastingDelays(sql, engine.setup);
      return (await closeMendedLanes(sql)) > 0 || bounced || delayed;
    });
    if (changed) engine.refresh();
  }

  async #step(): Promise<number> {
    const { aws, imap, engine, log } = this.#options;
    if (engine.unready) return FOLLOW_UP_EVERY;
    try {
      await this.followUp();
      if (this.#options.database.clock.monotonic() >= this.#rates.dueAt) await this.#watchRates();
    } catch (error) {
      log.warn(`Cannot follow up on mail feedback, will retry: ${messageOf(error)}`);
    }
    return hasFeedback(aws) || imap || this.#intake ? FOLLOW_UP_EVERY : IDLE_FOLLOW_UP_EVERY;
  }

  async #watchRates(): Promise<void> {
    const { database, engine } = this.#options;
    const began = this.#options.database.clock.monotonic();
    this.#rates = { dueAt: began + RATES_EVERY, earliestAt: began };
    const rates = await mailRates(database);
    this.#rates.earliestAt += (this.#options.database.clock.monotonic() - began) / RATES_SHARE;
    this.#rates.dueAt = Math.max(this.#rates.dueAt, this.#rates.earliestAt);
    for (const rate of rates) {
      if (rate.level !== "ok") engine.raise(rateTrouble(rate));
      else if (isAllClear(rate)) engine.resolve(rateTrouble(rate).name);
    }
  }
}
