import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { ActionServices, Transport } from "../actions/action.ts";
import { smtpTransport } from "../actions/email.ts";
import { apiTransport } from "../actions/ses2.ts";
import { DeliveryError, type Receipt } from "../base/delivery.ts";
import { messageOf } from "../base/errors.ts";
import type { Probe } from "../checks/check.ts";
import { SIMULATOR } from "../checks/mail-roundtrip.ts";
import { hasFeedback } from "../mail/aws/settings.ts";
import { sendThroughApi } from "../mail/aws/ses-api.ts";
import { meansUndelivered } from "../mail/event.ts";
import type { Mailer } from "../mail/mailer.ts";
import { NO_MAIL_SETTINGS } from "../mail/settings.ts";
import type { Scope } from "../net/deadline.ts";
import { MonitorError, TargetError } from "../net/errors.ts";
import type { Sql } from "../store/database.ts";
import { eventsOfMessage } from "../store/feedback/reports.ts";
import { admitSend } from "../store/outbox/transports.ts";

const LOOK_EVERY_MS = 250;
const SUBJECT = "Watchpost mail ";
const TEXT = "This message tests that Watchpost's alerts can get out. Nothing is wrong, and there is nothing to do.";

/** The whole subject must match, so that a reply to a probe, or its bounce, does not pass for it. */
export function probeIdIn(subject: string): string | undefined {
  const id = subject.slice(SUBJECT.length);
  return subject.startsWith(SUBJECT) && isProbeId(id) ? id : undefined;
}

export function isProbeId(id: string): boolean {
  return /^probe-[\da-f]{32}$/.test(id);
}

/** Sends probes the way alerts go. It waits for the answer in the database, since any replica may take it in. */
export class MailProbes {
  readonly #database: Sql;
  readonly #services: ActionServices;

  constructor(database: Sql, services: ActionServices) {
    this.#database = database;
    this.#services = services;
  }

  /** Resolves once the probe is known to have arrived. The scope's deadline ends the wait. */
  async roundTrip(probe: Probe, scope: Scope): Promise<void> {
    const { aws, mailer, readsMailbox } = this.#services;
    const hearsEvents = hasFeedback(aws);
    if (!hearsEvents && !readsMailbox) {
      throw new MonitorError(
        "nothing can come back without IMAP_URL, SQS_QUEUE_URL or SNS_TOPIC_ARN; set IMAP_URL, or give --secrets secrets/<stack>",
      );
    }
    // SES's simulator answers with events only. A mailbox sees what we send to ourselves.
    const to = (!hearsEvents && probe.to.address === SIMULATOR && (mailer ?? aws)?.from) || probe.to;
    const id = `probe-${randomBytes(16).toString("hex")}`;
    const { providerId } = await this.#send(id, { ...probe, to }, scope);

    scope.phase = `waiting for ${probe.requireMessage || !hearsEvents ? "the probe to come back" : "word that the probe was delivered"}`;
    while (!scope.closed) {
      const events = await eventsOfMessage(this.#database, id, providerId).catch(blameOurselves);
      const lost = events.find(meansUndelivered);
      if (lost)
        throw new TargetError(`the probe was ${lost.kind}: ${[lost.reason, lost.detail].filter(Boolean).join(": ")}`);
      if (events.some(({ kind }) => kind === "returned" || (kind === "delivered" && !probe.requireMessage))) return;
      await sleep(LOOK_EVERY_MS);
    }
  }

  async #send(id: string, { to, via }: Probe, scope: Scope): Promise<Receipt> {
    const { transport, send } = wayOut(this.#services, via);
    const ended = new AbortController();
    scope.defer(() => ended.abort());

    scope.phase = "waiting for the sending rate to allow the probe";
    const admit = () => admitSend(this.#database, transport).catch(blameOurselves);
    for (let wait; (wait = await admit()) > 0;) await sleep(wait, undefined, { signal: ended.signal });

    scope.phase = "sending the probe";
    try {
      await this.#services.suppressions?.check(to.address);
      return await send({ id, to, subject: SUBJECT + id, text: TEXT }, ended.signal);
    } catch (error) {
      throw error instanceof DeliveryError ? new TargetError(`the probe was not sent: ${error.message}`) : error;
    }
  }
}

function wayOut(services: ActionServices, via: Probe["via"]): { transport: Transport; send: Mailer["send"] } {
  const { mailer, aws } = services;
  if (mailer && via !== "ses2") return { transport: smtpTransport(mailer), send: mailer.send };
  const from = aws?.from;
  if (via === "email" || !aws || !from) throw new MonitorError(NO_MAIL_SETTINGS);
  return {
    transport: apiTransport(services),
    send: (message, signal) => sendThroughApi(aws, { ...message, from }, signal),
  };
}

function blameOurselves(error: unknown): never {
  throw new MonitorError(`the database gives no answer: ${messageOf(error)}`);
}
