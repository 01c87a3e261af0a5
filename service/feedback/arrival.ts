import PostalMime from "postal-mime";
import { cleanLine } from "../base/clean-text.ts";
import { bareAddress } from "../mail/address.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import { UnreadableError } from "../mail/event.ts";
import type { Sql } from "../store/database.ts";
import type { MailSource } from "../store/feedback/received.ts";
import { fetchMail } from "./bucket.ts";
import { type Arrival, timeOf } from "./notification.ts";
import {
  LONGEST_HEADER,
  MALFORMED,
  type OpenedMail,
  outwardPurpose,
  purposeOf,
  READ_AT_MOST,
  tokensIn,
  withoutTokens,
} from "./purpose.ts";
import { isAuthentic } from "./reply.ts";

/** Fetches a mail that SES has received, if its purpose takes that. */
export async function openArrival(sql: Sql, arrival: Arrival, aws: AwsSettings | undefined): Promise<OpenedMail> {
  const listing = listingOf(arrival);
  // From the envelope, since the To header says whatever the sender likes.
  const { recipients } = arrival.receipt;
  const outward = outwardPurpose(listing.subject, recipients);
  // A ping is not kept for download: its headers hold the token.
  if (outward) return { listing, purpose: outward };

  const source = sourceOf(arrival, aws);
  const raw =
    source && ("content" in source ? source.content : aws && (await fetchMail(sql, aws, source, READ_AT_MOST)));
  if (!raw) return { listing, purpose: { kind: "other", note: "its content is not to be had" } };
  const email = await PostalMime.parse(raw).catch(() => undefined);
  if (!email) return { listing, source, purpose: MALFORMED };

  const headers = {
    from: bareAddress(email.from?.address ?? "") ?? listing.from,
    subject: cleanLine(email.subject ?? "", LONGEST_HEADER),
  };
  const sender = isAuthentic(email, listing.verdicts) ? "vouched" : "doubted";
  const purpose = purposeOf(raw, email, tokensIn(recipients, "reply")[0], sender);
  return { listing: { ...listing, ...headers }, source, purpose };
}

/** Undefined when the message is no longer there. */
export async function readMail(source: MailSource, aws: AwsSettings | undefined) {
  if ("content" in source) return source.content;
  const { readObject } = await import("../mail/aws/s3.ts");
  return aws && readObject(aws, source.bucket, source.key);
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
    to: withoutTokens(receipt.recipients),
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
