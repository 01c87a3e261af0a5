import { ImapFlow } from "imapflow";
import { DAY, SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { withDeadline } from "../../net/deadline.ts";
import { trustOf } from "../smtp-session.ts";
import { MailboxError, mailboxError } from "./errors.ts";
import type { ImapSettings } from "./settings.ts";

const STEP_TIMEOUT = 30 * SECOND;
const BATCH = 100;

/** A place in a folder. UIDs rise with each message, until the server starts them anew under another `validity`. */
export interface Place {
  validity: number;
  uid: number;
}

export interface Backlog {
  /** In the order of their UIDs. */
  messages: { uid: number; receivedAt: number }[];
  /** Where the reader stands once it has dealt with them. */
  end: Place;
}

/**
 * One connection, good until something fails. It changes nothing: the folder is opened with EXAMINE, and read with
 * BODY.PEEK. Each call ends in bounded time, and fails with a `MailboxError`.
 */
export class ImapSession {
  readonly #settings: ImapSettings;
  readonly #closing = new AbortController();
  #client: ImapFlow | undefined;

  constructor(settings: ImapSettings) {
    this.#settings = settings;
  }

  get usable(): boolean {
    return !this.#closing.signal.aborted && this.#client?.usable !== false;
  }

  /** Goes as far as opening the folder. */
  greet(): Promise<{ encrypted: boolean }> {
    return this.#step("opening the folder", async (client) => {
      await client.mailboxOpen(this.#settings.folder, { readOnly: true });
      return { encrypted: client.secureConnection };
    });
  }

  /** The next messages after `place` that came at `notBefore` or later. */
  backlog(place: Place, notBefore: number): Promise<Backlog> {
    return this.#step("looking for new mail", async (client) => {
      // Opened anew each time, as that is when every server tells the truth about the folder.
      const { uidValidity, uidNext, exists } = await client.mailboxOpen(this.#settings.folder, { readOnly: true });
      const validity = Number(uidValidity);
      const after = validity === place.validity ? place.uid : 0;
      if (exists === 0 || uidNext === after + 1) return { messages: [], end: { validity, uid: after } };

      // SINCE knows only days, in the server's zone. And `n:*` holds the last message even if that is below n.
      const found = await client.search({ uid: `${after + 1}:*`, since: new Date(notBefore - DAY) }, { uid: true });
      if (!found) throw new MailboxError("the server did not carry out the search for new mail");
      const uids = found.filter((uid) => uid > after);
      const batch = uids.slice(0, BATCH);
      const rows = batch.length > 0 ? await client.fetchAll(batch, { internalDate: true }, { uid: true }) : [];
      const messages = rows
        // A change of flags by someone else comes as a row too.
        .filter(({ uid, internalDate }) => internalDate && batch.includes(uid))
        .map(({ uid, internalDate }) => ({ uid, receivedAt: new Date(internalDate!).getTime() || Date.now() }))
        .filter(({ receivedAt }) => receivedAt >= notBefore)
        .sort((a, b) => a.uid - b.uid);
      const last = batch.at(-1) ?? after;
      return { messages, end: { validity, uid: uids.length > BATCH ? last : Math.max(last, (uidNext || 1) - 1) } };
    });
  }

  /** The first `limit` bytes of a message, or undefined if it has been deleted. */
  read(uid: number, limit: number): Promise<Buffer | undefined> {
    return this.#step(`fetching message ${uid}`, async (client) => {
      const row = await client.fetchOne(String(uid), { source: { maxLength: limit } }, { uid: true });
      return row ? row.source : undefined;
    }).catch((error: unknown) => {
      const remedy = "if only this one fails, move it out of the folder";
      throw new MailboxError(`the message with UID ${uid} cannot be fetched (${remedy}): ${messageOf(error)}`);
    });
  }

  /** A call that is under way fails. */
  close(): void {
    this.#closing.abort(new MailboxError("the connection was closed on our side"));
    this.#client?.close();
  }

  async #step<Result>(phase: string, work: (client: ImapFlow) => Promise<Result>): Promise<Result> {
    try {
      return await withDeadline(
        STEP_TIMEOUT,
        async (scope) => {
          scope.phase = "connecting and logging in";
          const client = this.#client ?? (await this.#connect());
          scope.phase = phase;
          return work(client);
        },
        this.#closing.signal,
      );
    } catch (error) {
      this.close();
      throw mailboxError(error, this.#settings);
    }
  }

  async #connect(): Promise<ImapFlow> {
    const { host, port, tls, credentials } = this.#settings;
    const tokens = "tokens" in credentials ? credentials.tokens : undefined;
    const accessToken = await tokens?.get();
    this.#closing.signal.throwIfAborted();
    const client = (this.#client = new ImapFlow({
      host,
      port,
      auth: accessToken ? { user: credentials.user, accessToken } : credentials,
      secure: tls === "implicit",
      doSTARTTLS: { implicit: undefined, offered: undefined, required: true, off: false }[tls],
      tls: { secureContext: trustOf(this.#settings), rejectUnauthorized: true },
      clientInfo: { name: "Watchpost" },
      logger: false,
      disableAutoIdle: true,
      disableCompression: true,
    }));
    // The call that is under way fails by itself, and between calls `usable` tells.
    client.on("error", () => {});
    await client.connect().catch((error) => {
      if (error?.authenticationFailed && accessToken) tokens?.discard(accessToken);
      throw error;
    });
    return client;
  }
}
