import type { Receipt } from "../base/delivery.ts";
import { SECOND } from "../base/duration.ts";
import { registerSecret } from "../base/redact.ts";
import { formatAddress } from "../net/errors.ts";
import type { Mailbox } from "./address.ts";
import { encodeMessage, type Message } from "./message.ts";
import type { MailSettings } from "./settings.ts";
import { classifySmtpError, tidyReply } from "./smtp-errors.ts";
import { DEADLINES, SmtpSession, trustOf } from "./smtp-session.ts";

export interface Mailer {
  /** `host:port`. */
  readonly server: string;
  readonly from: Mailbox;
  readonly perSecond: number | undefined;
  /** One attempt, in bounded time. Resolves once the server has accepted the message, or throws a `DeliveryError`. */
  send(message: Message, signal?: AbortSignal): Promise<Receipt>;
  /** Ends every connection. A send that is under way fails. */
  close(): void;
}

/** Long enough for a burst to share one handshake, and far shorter than any server's patience with an idle client. */
const KEEP_IDLE_MS = SECOND;

export function createMailer(settings: MailSettings, deadlines = DEADLINES): Mailer {
  const { host, port, from, perSecond, credentials } = settings;
  const server = formatAddress(host, port);
  // Reading the trusted certificates takes a while; better now than when the first alert is waiting.
  const secureContext = trustOf(settings);
  const busy = new Set<SmtpSession>();
  const idle = new Map<SmtpSession, NodeJS.Timeout>();
  // What AUTH PLAIN sends, which a server may quote in its refusal.
  if (credentials && "pass" in credentials) registerSecret(`\0${credentials.user}\0${credentials.pass}`);

  function wake(session: SmtpSession): SmtpSession {
    clearTimeout(idle.get(session));
    idle.delete(session);
    return session;
  }

  function takeSession(): SmtpSession {
    const session = [...idle.keys()].findLast(({ open }) => open);
    return session ? wake(session) : new SmtpSession(settings, secureContext);
  }

  async function send(message: Message, signal?: AbortSignal): Promise<Receipt> {
    const sender = message.from ?? from;
    const content = await encodeMessage({ ...message, from: sender }, settings.configurationSet);
    const envelope = { from: sender.address, to: message.to.address };
    signal?.throwIfAborted();
    const session = takeSession();
    const abort = () => session.destroy();
    signal?.addEventListener("abort", abort);
    busy.add(session);
    try {
      const reply = tidyReply(await session.send(envelope, content, deadlines));
      const retire = setTimeout(() => wake(session).quit(), KEEP_IDLE_MS);
      idle.set(session, retire);
      // SES names the message in its reply, and its feedback knows no other name.
      return { providerId: /^250 Ok ([\w-]+)$/i.exec(reply)?.[1], detail: reply };
    } catch (error) {
      signal?.throwIfAborted();
      throw classifySmtpError(error, server, envelope);
    } finally {
      signal?.removeEventListener("abort", abort);
      busy.delete(session);
    }
  }

  function close(): void {
    for (const session of idle.keys()) wake(session).quit();
    for (const session of busy) session.destroy();
  }

  return { server, from, perSecond, send, close };
}
