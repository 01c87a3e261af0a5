import PostalMime, { type Email } from "postal-mime";
import { cleanLine } from "../base/clean-text.ts";
import { BounceLimitError, decodeBounce, type Fact } from "../bounce/index.ts";
import { bareAddress } from "../mail/address.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import { UnreadableError } from "../mail/event.ts";
import type { Sql } from "../store/database.ts";
import type { MailSource, ReceivedMail } from "../store/feedback/received.ts";
import { fetchMail } from "./bucket.ts";
import { type Arrival, timeOf } from "./notification.ts";
import { probeIdIn } from "./probes.ts";
import { type Command, commandIn, isAuthentic, isAutomatic } from "./reply.ts";

/** What we look for stands near the top, and SES takes messages of 40 MB. */
const READ_AT_MOST = 1024 * 1024;
const LONGEST_HEADER = 300;
const MOST_RECIPIENTS = 20;
const MOST_NAMES = 20;
const SPECIAL_ADDRESS = /^(ping|reply)\+([^@]+)@/i;

/** What a received mail asks of us. */
export type Purpose =
  | { kind: "probe"; probeId: string }
  | { kind: "ping"; tokens: string[] }
  | { kind: "bounce"; facts: Fact[]; replyTokens: string[] }
  | { kind: "reply"; token: string; command?: Command; authentic: boolean }
  | { kind: "automatic" | "other"; note?: string };

export interface OpenedMail {
  listing: Omit<ReceivedMail, "kind" | "outcome" | "downloadable">;
  source?: MailSource;
  purpose: Purpose;
}

/** Fetches the mail if its purpose takes that. */
export async function openArrival(sql: Sql, arrival: Arrival, aws: AwsSettings | undefined): Promise<OpenedMail> {
  const listing = listingOf(arrival);
  const probeId = probeIdIn(listing.subject);
  if (probeId) return { listing, purpose: { kind: "probe", probeId } };
  // A ping is not kept for download: its headers hold the token.
  const tokens = tokensIn(arrival, "ping");
  if (tokens.length > 0) return { listing, purpose: { kind: "ping", tokens } };

  const source = sourceOf(arrival, aws);
  const raw =
    source && ("content" in source ? source.content : aws && (await fetchMail(sql, aws, source, READ_AT_MOST)));
  if (!raw) return { listing, purpose: { kind: "other", note: "its content is not to be had" } };
  const email = await PostalMime.parse(raw).catch(() => undefined);
  if (!email) return { listing, source, purpose: { kind: "other", note: "it is not well-formed mail" } };

  const headers = {
    from: bareAddress(email.from?.address ?? "") ?? listing.from,
    subject: cleanLine(email.subject ?? "", LONGEST_HEADER),
  };
  return { listing: { ...listing, ...headers }, source, purpose: purposeOf(arrival, listing, raw, email) };
}

/** Undefined when the message is no longer there. */
export async function readMail(source: MailSource, aws: AwsSettings | undefined) {
  if ("content" in source) return source.content;
  const { readObject } = await import("../mail/aws/s3.ts");
  return aws && readObject(aws, source.bucket, source.key);
}

function purposeOf(arrival: Arrival, { verdicts }: OpenedMail["listing"], raw: Buffer, email: Email): Purpose {
  const [token] = tokensIn(arrival, "reply").map((given) => given.toLowerCase());
  const automatic = isAutomatic(email);
  // A person's reply may quote an alert about a bounce, which must not be taken for one.
  const facts = token && !automatic ? [] : factsIn(raw);
  if (facts.length > 0) {
    const quoted = raw.toString("latin1").match(/(?<=reply\+)[\da-f]{32}(?=@)/g) ?? [];
    return { kind: "bounce", facts, replyTokens: [...new Set(quoted)].slice(0, MOST_NAMES) };
  }
  if (automatic) return { kind: "automatic" };
  if (!token) return { kind: "other" };
  return { kind: "reply", token, command: commandIn(email), authentic: isAuthentic(email, verdicts) };
}

function factsIn(raw: Buffer): Fact[] {
  try {
    return decodeBounce(raw).slice(0, MOST_NAMES);
  } catch (error) {
    if (error instanceof BounceLimitError) return [];
    throw error;
  }
}

/** From the envelope, since the To header says whatever the sender likes. */
function tokensIn({ receipt }: Arrival, wanted: "ping" | "reply"): string[] {
  return receipt.recipients.slice(0, MOST_RECIPIENTS).flatMap((address) => {
    const [, use = "", token = ""] = SPECIAL_ADDRESS.exec(address) ?? [];
    return use.toLowerCase() === wanted ? [token.replace(/\p{Cc}/gu, "")] : [];
  });
}

function sourceOf({ receipt: { action }, content }: Arrival, aws: AwsSettings | undefined): MailSource | undefined {
  if (content)
    return { content: Buffer.from(content, action.encoding?.toUpperCase() === "BASE64" ? "base64" : "utf8") };
  const { bucketName: bucket, objectKey: key } = action;
  if (!bucket || !key) return undefined;
  if (bucket !== (aws?.inbound?.bucket ?? bucket)) throw new UnreadableError("its bucket is not SES_INBOUND_BUCKET");
  return { bucket, key };
}

function listingOf({ mail, receipt }: Arrival): OpenedMail["listing"] {
  const header = (wanted: string) => mail.headers.find(({ name }) => name.toLowerCase() === wanted)?.value;
  const status = (name: "spf" | "dkim" | "dmarc" | "spam" | "virus") => receipt[`${name}Verdict`]?.status ?? "DISABLED";
  return {
    id: mail.messageId,
    receivedAt: timeOf(receipt.timestamp) ?? timeOf(mail.timestamp) ?? Date.now(),
    from: bareAddress(mail.commonHeaders?.from?.[0] ?? mail.source ?? "") ?? "",
    to: receipt.recipients
      .slice(0, MOST_RECIPIENTS)
      .map((to) => cleanLine(to.replace(SPECIAL_ADDRESS, "$1+…@"), LONGEST_HEADER)),
    subject: cleanLine(mail.commonHeaders?.subject ?? header("subject") ?? "", LONGEST_HEADER),
    verdicts: {
      spf: status("spf"),
      dkim: status("dkim"),
      dmarc: status("dmarc"),
      spam: status("spam"),
      virus: status("virus"),
    },
  };
}
