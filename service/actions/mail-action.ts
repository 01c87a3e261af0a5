import type { z } from "zod";
import { cleanLine } from "../base/clean-text.ts";
import { flag, oneOrMany } from "../base/config-values.ts";
import type { Receipt } from "../base/delivery.ts";
import { mailbox, mailboxes, sameAddress } from "../mail/address.ts";
import { hasFeedback } from "../mail/aws/settings.ts";
import type { Message } from "../mail/message.ts";
import { carrying } from "../mail/reply-token.ts";
import type { ActionServices, Delivery } from "./action.ts";
import { evidenceFiles } from "./message/evidence.ts";
import { alertHtml } from "./message/html.ts";
import { alertSubject, layOut } from "./message/layout.ts";
import { awaitsAcknowledgement, summarizeDelivery } from "./message/summary.ts";
import { renderTemplate, template } from "./message/template.ts";
import { alertText } from "./message/text.ts";

const LONGEST_SUBJECT = 200;
const MOST_THREADS = 10;
const REPLY_HINT = 'Reply "ack" to stop the reminders, or "silence 2h" for two hours of quiet.';

/** The keys of an action that sends mail, whichever way the mail travels. */
export const mailKeys = {
  to: oneOrMany(mailboxes)
    .refine((list) => list.length > 0, "name at least one recipient")
    .transform((lists) => lists.flat())
    // Or the JSON Schema would take the key for optional.
    .nonoptional()
    .describe("A list, or comma-separated. Each gets a message of their own"),
  from: mailbox.optional().describe("The sender, instead of MAIL_FROM"),
  subject: template.optional().describe("A Liquid template for the subject"),
  text: template.optional().describe("A Liquid template for the plain-text body"),
  html: template.optional().describe("A Liquid template for the HTML body; values are escaped"),
  attachEvidence: flag.default(false).describe("Attach the failing response, capped and redacted"),
};

type MailAction = z.output<z.ZodObject<typeof mailKeys>>;

/** Bare addresses in lower case, each once, so that editing a display name or the case makes no new recipient. */
export function mailRecipients({ to }: MailAction): string[] {
  return [...new Set(to.map(({ address }) => address.toLowerCase()))];
}

/** Rejects for a suppressed recipient, so that no way of sending can forget to ask. */
export async function mailAlert(
  action: MailAction,
  delivery: Delivery,
  services: ActionServices,
  send: (message: Message) => Promise<Receipt>,
): Promise<Receipt> {
  await services.suppressions?.check(delivery.recipient);
  const receipt = await send(composeAlert(action, delivery, services));
  return services.readsMailbox || hasFeedback(services.aws) ? receipt : { ...receipt, unwatched: true };
}

function composeAlert(action: MailAction, delivery: Delivery, services: ActionServices): Message {
  const { log, publicUrl, readsMailbox } = services;
  const inbound = services.aws?.inbound;
  const summary = summarizeDelivery(delivery, publicUrl);
  const takesReply = (inbound || readsMailbox) && awaitsAcknowledgement(summary);
  const layout = { ...layOut(summary), footer: takesReply ? REPLY_HINT : undefined };
  const subject = renderTemplate(action.subject, summary, log) ?? alertSubject(summary);
  const text = renderTemplate(action.text, summary, log);
  // Mail programs prefer the HTML part, so the default one would hide a text of the user's own.
  const html = renderTemplate(action.html, summary, log, "escape") ?? (text ? undefined : alertHtml(layout));
  const address = delivery.recipient;
  return {
    id: delivery.id,
    from: action.from,
    to: action.to.find((to) => sameAddress(to.address, address)) ?? { name: "", address },
    replyTo: inbound && `${carrying(delivery.replyToken)}@${inbound.domain}`,
    replyToken: readsMailbox ? delivery.replyToken : undefined,
    subject: cleanLine(subject.trim(), LONGEST_SUBJECT),
    text: text ?? alertText(layout),
    html,
    attachments: action.attachEvidence ? evidenceFiles(delivery.alerts) : undefined,
    threads: summary.tests.slice(0, MOST_THREADS).map(({ incidentId }) => incidentId),
    followUp: delivery.alerts.every(({ kind }) => kind !== "failure"),
  };
}
