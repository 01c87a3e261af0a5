import { z } from "zod";
import { cleanLine } from "../base/clean-text.ts";
import { DAY } from "../base/duration.ts";
import { classifyReason } from "../bounce/classify.ts";
import { bareAddress } from "../mail/address.ts";
import { type EventKind, isHarmlessReport, type MailEvent, UnreadableError } from "../mail/event.ts";
import { ID_TAG } from "../mail/message.ts";

const LONGEST_TEXT = 1000;
const TOPIC_VALIDATED = "Successfully validated SNS topic for Amazon SES";

/** AWS leaves fields out, sets them to null and adds new ones, so only what we cannot do without is required. */
const lenient = <Schema extends z.ZodType>(schema: Schema) => schema.optional().catch(undefined);
const text = lenient(z.string());
const recipient = z.object({ emailAddress: z.string(), action: text, status: text, diagnosticCode: text });
const recipients = z.array(recipient).min(1);
const verdict = lenient(z.object({ status: z.string().regex(/^\w{1,30}$/) }));

const mailSchema = z.object({
  messageId: z.string().regex(/^[!-~]{1,300}$/),
  timestamp: text,
  source: text,
  destination: z.array(z.string()).catch([]),
  headers: z.array(z.object({ name: z.string(), value: z.string().catch("") })).catch([]),
  commonHeaders: lenient(z.object({ subject: text, from: lenient(z.array(z.string())) })),
  tags: lenient(z.object({ [ID_TAG]: z.array(z.string()) })),
});

const arrivalSchema = z.object({
  mail: mailSchema,
  content: text,
  receipt: z.object({
    timestamp: text,
    recipients: z.array(z.string()),
    spfVerdict: verdict,
    dkimVerdict: verdict,
    dmarcVerdict: verdict,
    spamVerdict: verdict,
    virusVerdict: verdict,
    action: z.object({ bucketName: text, objectKey: text, encoding: text }),
  }),
});

/** SES's word that it has received a mail for us. */
export type Arrival = z.output<typeof arrivalSchema>;

export type Notification = { events: MailEvent[] } | { arrival: Arrival };

/** What an event's own section says. Without `to`, it holds for every recipient of the message. */
type Finding = Partial<Pick<MailEvent, "grade" | "reason" | "detail">> & {
  kind: EventKind;
  to?: string;
  time?: string;
};

const bounceSchema = z.object({
  bounceType: text,
  bounceSubType: text,
  bouncedRecipients: recipients,
  timestamp: text,
});
const complaintSchema = z.object({
  complainedRecipients: recipients,
  complaintFeedbackType: text,
  complaintSubType: text,
  timestamp: text,
});
const deliverySchema = z.object({ recipients: z.array(z.string()), smtpResponse: text, timestamp: text });
const delaySchema = z.object({ delayedRecipients: recipients, delayType: text, timestamp: text });
const noteSchema = lenient(z.object({ timestamp: text, reason: text, errorMessage: text }));

const note = (kind: EventKind, section: string) =>
  z.object({ [section]: noteSchema }).transform(({ [section]: given }): Finding[] => {
    return [{ kind, time: given?.timestamp, detail: given?.reason ?? given?.errorMessage }];
  });

const READERS = new Map<string, z.ZodType<Finding[]>>([
  ["Bounce", z.object({ bounce: bounceSchema }).transform(({ bounce }) => bounces(bounce))],
  ["Complaint", z.object({ complaint: complaintSchema }).transform(({ complaint }) => complaints(complaint))],
  ["Delivery", z.object({ delivery: deliverySchema }).transform(({ delivery }) => deliveries(delivery))],
  ["DeliveryDelay", z.object({ deliveryDelay: delaySchema }).transform(({ deliveryDelay }) => delays(deliveryDelay))],
  ["Send", note("accepted", "send")],
  ["Reject", note("rejected", "reject")],
  ["Rendering Failure", note("rejected", "failure")],
  ["Open", note("opened", "open")],
  ["Click", note("clicked", "click")],
  ["Subscription", note("subscription", "subscription")],
]);

/** For a bounce whose text tells the decoder nothing. */
const SUBTYPE_REASONS = new Map([
  ["NoEmail", "userunknown"],
  ["MailboxFull", "mailboxfull"],
  ["MessageTooLarge", "mesgtoobig"],
  ["ContentRejected", "contenterror"],
  ["AttachmentRejected", "contenterror"],
]);

const headSchema = z.object({ Type: text, Message: text, eventType: text, notificationType: text });
const eventSchema = z.object({ mail: mailSchema });

/** Reads an identity notification or a published event, raw or in its SNS envelope. */
export function readNotification(body: string): Notification {
  if (body.startsWith(TOPIC_VALIDATED)) return { events: [] };
  const json = parseJson(body);
  const head = parse(headSchema, json);
  if (head.Type === "Notification" && head.Message !== undefined) return readNotification(head.Message);

  const type = head.eventType ?? head.notificationType;
  if (type === undefined) throw new UnreadableError("it has neither eventType nor notificationType");
  if (type === "Received") {
    const arrival = parse(arrivalSchema, json);
    return arrival.mail.messageId === "AMAZON_SES_SETUP_NOTIFICATION" ? { events: [] } : { arrival };
  }
  const reader = READERS.get(type);
  // Such as AmazonSnsSubscriptionSucceeded, which is about no mail.
  if (!reader && !eventSchema.safeParse(json).success) return { events: [] };

  const { mail } = parse(eventSchema, json);
  const findings: Finding[] = reader ? parse(reader, json) : [{ kind: "other", detail: type }];
  return { events: findings.flatMap((finding) => eventsOf(mail, finding)) };
}

/** Undefined for a time that no real event can have. */
export function timeOf(timestamp: string | undefined): number | undefined {
  const at = Date.parse(timestamp ?? "");
  return at > 0 && at < Date.now() + DAY ? at : undefined;
}

function eventsOf(mail: Arrival["mail"], { kind, grade = "", to, time, reason, detail }: Finding): MailEvent[] {
  // Identity notifications have no tags, but may have the headers as we wrote them.
  const messageId = mail.headers.find(({ name }) => name.toLowerCase() === "message-id")?.value;
  const ourId = mail.tags?.[ID_TAG][0] ?? /^<?(.*)@/.exec(messageId ?? "")?.[1];
  const event = {
    providerId: mail.messageId,
    kind,
    grade,
    at: timeOf(time) ?? timeOf(mail.timestamp) ?? Date.now(),
    deliveryId: /^[\w-]{1,64}$/.exec(ourId ?? "")?.[0],
    reason: tidy(reason),
    detail: tidy(detail),
    sender: tidy(mail.source),
    subject: tidy(mail.commonHeaders?.subject),
  };
  return (to === undefined ? mail.destination : [to]).flatMap((written) => {
    const address = bareAddress(written);
    return address ? [{ ...event, recipient: address }] : [];
  });
}

function bounces({ bounceType, bounceSubType = "", bouncedRecipients, timestamp }: z.output<typeof bounceSchema>) {
  return bouncedRecipients.map(({ emailAddress, action, status, diagnosticCode }): Finding => {
    const detail = diagnosticCode ?? status ?? `${bounceType ?? "Undetermined"} ${bounceSubType}`.trim();
    const bounce = { kind: "bounced", to: emailAddress, time: timestamp, detail } as const;
    const decoded = classifyReason({ action, status, diagnostic: diagnosticCode }).reason;
    const reason = ((decoded === "undefined" || decoded === "onhold") && SUBTYPE_REASONS.get(bounceSubType)) || decoded;

    // The type is the whole report's, which may also list recipients who did not fail.
    const fate = action?.trim().toLowerCase();
    const delayed = fate ? fate === "delayed" : bounceType === "Permanent" && status?.startsWith("4");
    if (delayed) return { ...bounce, kind: "delayed", reason };
    if (decoded === "delivered" && fate) return { ...bounce, kind: fate === "delivered" ? "delivered" : "other" };

    if (bounceType === "Permanent") {
      const grade = bounceSubType.endsWith("SuppressionList") ? "listed" : "hard";
      return { ...bounce, grade, reason: bounceSubType.includes("Suppress") ? "suppressed" : reason };
    }
    // SES files an out-of-office reply as a general transient bounce. Only the lack of a report tells them apart.
    const automatic =
      bounceType === "Transient" && bounceSubType === "General" && !action && !status && !diagnosticCode;
    if (automatic || reason === "vacation") return { ...bounce, grade: "harmless", reason: "vacation" };
    return { ...bounce, grade: "soft", reason };
  });
}

function complaints(complaint: z.output<typeof complaintSchema>): Finding[] {
  const { complainedRecipients, complaintFeedbackType: type, complaintSubType, timestamp: time } = complaint;
  const listed = complaintSubType?.endsWith("SuppressionList");
  const grade = isHarmlessReport(type) ? "harmless" : listed ? "listed" : "hard";
  const reason = listed ? "suppressed" : (type ?? "feedback");
  return complainedRecipients.map(({ emailAddress: to }) => ({ kind: "complained", to, time, grade, reason }));
}

function deliveries({ recipients: reached, smtpResponse, timestamp }: z.output<typeof deliverySchema>): Finding[] {
  return reached.map((to) => ({ kind: "delivered", to, time: timestamp, detail: smtpResponse }));
}

function delays({ delayedRecipients, delayType, timestamp }: z.output<typeof delaySchema>): Finding[] {
  return delayedRecipients.map(({ emailAddress, status, diagnosticCode }) => ({
    kind: "delayed",
    to: emailAddress,
    time: timestamp,
    reason: classifyReason({ action: "delayed", status, diagnostic: diagnosticCode }).reason,
    detail: diagnosticCode ?? delayType,
  }));
}

function tidy(words: string | undefined): string | undefined {
  return words ? cleanLine(words, LONGEST_TEXT) : undefined;
}

function parseJson(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch {
    throw new UnreadableError("it is not JSON");
  }
}

function parse<Output>(schema: z.ZodType<Output>, json: unknown): Output {
  const { success, data, error } = schema.safeParse(json);
  if (success) return data;
  throw new UnreadableError(`${error.issues[0]?.path.join(".") || "the message"}: ${error.issues[0]?.message}`);
}
