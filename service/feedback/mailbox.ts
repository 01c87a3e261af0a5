import { DAY, MINUTE, SECOND } from "../base/duration.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { Loop } from "../base/loop.ts";
import { MailboxError } from "../mail/imap/errors.ts";
import { ImapSession, type Place } from "../mail/imap/session.ts";
import type { ImapSettings } from "../mail/imap/settings.ts";
import { settledWithin } from "../net/deadline.ts";
import type { Engine } from "../runtime/engine.ts";
import type { Sql } from "../store/database.ts";
import { claimPlace, movePlace, placeIn } from "../store/feedback/mailboxes.ts";
import type { Intake } from "./intake.ts";
import { openMailboxMail } from "./mailbox-mail.ts";
import { READ_AT_MOST } from "./purpose.ts";
import { MAILBOX_TROUBLE } from "./troubles.ts";

const LOOK_EVERY = 5 * SECOND;
const RETRY_OUTAGE = 30 * SECOND;
/** Servers lock an account, or ban a host, after a few bad logins, and the alerts go out through the same account. */
const RETRY_REFUSAL = 5 * MINUTE;
const TROUBLE_AFTER = 2 * MINUTE;
/** Well within the time for which received mail stays listed, which is how a message is known under a new UID. */
const OLDEST_MAIL = 30 * DAY;
/** How far the server's clock may be behind ours. */
const CLOCK_SLACK = 5 * MINUTE;
const STOP_PATIENCE = 2 * SECOND;

export interface MailboxOptions {
  imap: ImapSettings;
  database: Sql;
  intake: Pick<Intake, "takeMail">;
  engine: Pick<Engine, "unready" | "raise" | "resolve">;
  log: Logger;
}

/** Feeds a mailbox to the intake. Our place in it moves on only once a message is committed, so none is lost. */
export class MailboxReader {
  readonly #options: MailboxOptions;
  readonly #loop: Loop;
  #session: ImapSession | undefined;
  #failingSince: number | undefined;
  #stopped = false;

  constructor(options: MailboxOptions) {
    this.#options = options;
    this.#loop = new Loop(() => this.step(), options.database.clock);
  }

  start(): this {
    this.#loop.wake();
    return this;
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#session?.close();
    await settledWithin(this.#loop.stop(), STOP_PATIENCE);
  }

  /** Reads what is new, and gives the pause until the next look. */
  async step(): Promise<number> {
    const { engine, log } = this.#options;
    if (engine.unready) {
      this.#failingSince = undefined;
      return SECOND;
    }
    try {
      const moved = await this.#readOn();
      if (this.#failingSince !== undefined) log.info("The mailbox can be read again");
      this.#failingSince = undefined;
      engine.resolve(MAILBOX_TROUBLE);
      return moved ? 0 : LOOK_EVERY;
    } catch (error) {
      // An outage of the database is reported as such.
      return this.#stopped || engine.unready ? SECOND : this.#onFailure(error);
    }
  }

  /** Says whether our place has moved. */
  async #readOn(): Promise<boolean> {
    const { imap, database, intake } = this.#options;
    const start = await placeIn(database, imap.name);
    if (this.#stopped) return false;
    const session = this.#session?.usable ? this.#session : (this.#session = new ImapSession(imap));
    const notBefore = Math.max(start.watchedSince - CLOCK_SLACK, Date.now() - OLDEST_MAIL);
    const { messages, end } = await session.backlog(start, notBefore);

    let place: Place = start;
    for (const { uid, receivedAt } of messages) {
      if (!(await claimPlace(database, imap.name, place))) return false;
      const claimed = place;
      try {
        const raw = await session.read(uid, READ_AT_MOST);
        if (raw) await intake.takeMail(await openMailboxMail(raw, receivedAt, imap.authservId));
        place = { validity: end.validity, uid };
      } finally {
        await movePlace(database, imap.name, claimed, place);
      }
    }
    if (!isSame(place, end)) await movePlace(database, imap.name, place, end);
    return !isSame(start, end);
  }

  #onFailure(error: unknown): number {
    const { imap, database, engine, log } = this.#options;
    const now = database.clock.monotonic();
    const cause = `${imap.name}: ${messageOf(error)}`;
    // Servers drop connections and even refuse a good login now and then, so one failure means nothing.
    if (this.#failingSince === undefined) {
      this.#failingSince = now;
      log.warn(`Cannot read the mailbox, will retry: ${cause}`);
      return LOOK_EVERY;
    }
    const fix = error instanceof MailboxError ? error.fix : undefined;
    if (fix || now >= this.#failingSince + TROUBLE_AFTER) {
      const remedy = fix ? `To mend it, ${fix}.` : "Run: watchpost doctor";
      const message = `${cause}. Until that is mended, bounces and replies go unnoticed. ${remedy}`;
      engine.raise({ name: MAILBOX_TROUBLE, title: "The mailbox cannot be read", message });
    }
    return fix ? RETRY_REFUSAL : RETRY_OUTAGE;
  }
}

function isSame(a: Place, b: Place): boolean {
  return a.validity === b.validity && a.uid === b.uid;
}
