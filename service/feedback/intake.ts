import { SECOND } from "../base/duration.ts";
import type { Logger } from "../base/log.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import { type MailEvent, meansUndelivered } from "../mail/event.ts";
import type { Suppression } from "../mail/suppression.ts";
import type { Engine } from "../runtime/engine.ts";
import type { Database } from "../store/database.ts";
import { recordEvents } from "../store/feedback/events.ts";
import { isReceived } from "../store/feedback/received.ts";
import { lockFeedback } from "../store/feedback/suppressions.ts";
import { type Arrival, readNotification } from "./notification.ts";
import { isProbeId } from "./probes.ts";
import type { OpenedMail, Purpose } from "./purpose.ts";
import { handleReceived } from "./received.ts";
import { reportUnreachable } from "./unreachable.ts";

/** Of one batch. A bucket that does not answer must not keep the bounces beside it waiting for long. */
const FETCH_BUDGET = 15 * SECOND;

/** What the log calls received mail. Pings would flood it, and other mail may be a person's. */
const LOGGED: Partial<Record<Purpose["kind"], string>> = { reply: "Reply", bounce: "Bounce", automatic: "Mail" };

export interface IntakeOptions {
  database: Database;
  engine: Pick<Engine, "setup" | "refresh" | "unready">;
  aws?: AwsSettings;
  log: Logger;
  ping(token: string): Promise<"stored" | "held" | "unknown token">;
  /** Called after each commit. */
  onStored(suppressed: Suppression[]): void;
}

/** One notification, with everything fetched that storing it takes. */
interface Item {
  events: MailEvent[];
  mail?: OpenedMail;
}

/** Where all feedback ends up, whichever way it came. */
export class Intake {
  readonly #options: IntakeOptions;
  #lastCommit: Promise<unknown> = Promise.resolve();

  constructor(options: IntakeOptions) {
    this.#options = options;
  }

  /** Gives, for each notification, why it was not committed, or undefined if it was. None holds up another. */
  async take(bodies: string[]): Promise<unknown[]> {
    const errors: unknown[] = bodies.map(() => undefined);
    const items = new Map<number, Item>();
    const fetchUntil = Date.now() + FETCH_BUDGET;
    // One at a time, as a hundred received mails at once would not fit the memory that the service is given.
    for (const [index, body] of bodies.entries()) {
      await this.#read(body, fetchUntil).then(
        (item) => items.set(index, item),
        (error) => (errors[index] = error),
      );
    }
    if (items.size === 0) return errors;

    const failure = await this.#tryCommit([...items.values()]);
    if (!failure) return errors;
    for (const [index, item] of items) {
      errors[index] = items.size === 1 || this.#options.engine.unready ? failure : await this.#tryCommit([item]);
    }
    return errors;
  }

  /** Resolves once a message from a mailbox is committed, now or before. */
  async takeMail(mail: OpenedMail): Promise<void> {
    if (await isReceived(this.#options.database, mail.listing.id)) return;
    const failure = await this.#tryCommit([{ events: [], mail: await this.#countPings(mail) }]);
    if (failure) throw failure;
  }

  async #read(body: string, fetchUntil: number): Promise<Item> {
    const notification = readNotification(body);
    if ("events" in notification) return notification;
    if (Date.now() > fetchUntil) throw new Error("the mail before it took too long to fetch");
    return { events: [], mail: await this.#open(notification.arrival) };
  }

  async #open(arrival: Arrival): Promise<OpenedMail | undefined> {
    const { database, aws } = this.#options;
    if (await isReceived(database, arrival.mail.messageId)) return undefined;
    const { openArrival } = await import("./arrival.ts");
    return this.#countPings(await openArrival(database, arrival, aws));
  }

  async #countPings(mail: OpenedMail): Promise<OpenedMail> {
    if (mail.purpose.kind !== "ping") return mail;
    const receipts = await Promise.all(mail.purpose.tokens.map(this.#options.ping));
    if (receipts.includes("held")) throw new Error("its ping could not be stored");
    const tokens = mail.purpose.tokens.filter((_, index) => receipts[index] === "stored");
    return { ...mail, purpose: { kind: "ping", tokens } };
  }

  /** Commits take turns here, so that waiting for the lock does not tie up the connections that pages need too. */
  #tryCommit(items: Item[]): Promise<unknown> {
    return (this.#lastCommit = this.#lastCommit.then(() => this.#commit(items)).catch((error: unknown) => error));
  }

  async #commit(items: Item[]): Promise<void> {
    const { database, engine, log, onStored } = this.#options;
    const mails = items.flatMap(({ mail }) => mail ?? []);
    const reported = items.flatMap((item) => item.events);
    const outcomes = new Map<OpenedMail, string | undefined>();
    const { suppressed, queued } = await database.transaction(async (sql) => {
      await lockFeedback(sql);
      const events = [...reported];
      for (const mail of mails) {
        const handling = await handleReceived(sql, engine.setup, mail);
        events.push(...(handling.events ?? []));
        outcomes.set(mail, handling.outcome);
      }
      const entries = await recordEvents(sql, events);
      const matters = entries.length > 0 || events.some(meansUndelivered);
      return { suppressed: entries, queued: matters && (await reportUnreachable(sql, engine.setup, entries)) };
    });
    for (const [{ purpose, listing }, outcome] of outcomes) {
      if (outcome && LOGGED[purpose.kind]) log.info({ from: listing.from }, `${LOGGED[purpose.kind]} ${outcome}`);
    }
    for (const { recipient, reason, deliveryId = "" } of reported.filter(meansUndelivered)) {
      if (!isProbeId(deliveryId)) log.info({ recipient, reason }, "Mail was not delivered");
    }
    for (const { address, reason } of suppressed) log.info({ address, reason }, "Suppressed");
    if (queued || mails.length > 0) engine.refresh();
    onStored(suppressed);
  }
}
