import type { Email } from "postal-mime";
import { cleanLine } from "../base/clean-text.ts";
import { BounceLimitError, decodeBounce, type Fact } from "../bounce/index.ts";
import { replyTokensIn } from "../mail/reply-token.ts";
import type { MailSource, ReceivedMail } from "../store/feedback/received.ts";
import { probeIdIn } from "./probes.ts";
import { type Command, commandIn, isAutomatic, type Standing } from "./reply.ts";

/** What we look for stands near the top, and servers take messages of 40 MB and more. */
export const READ_AT_MOST = 1024 * 1024;
export const LONGEST_HEADER = 300;
const MOST_RECIPIENTS = 20;
const MOST_NAMES = 20;
const SPECIAL_ADDRESS = /^(ping|reply)\+([^@]+)@/i;

/** What a received mail asks of us. */
export type Purpose =
  | { kind: "probe"; probeId: string }
  | { kind: "ping"; tokens: string[] }
  | { kind: "bounce"; facts: Fact[]; replyTokens: string[] }
  | { kind: "reply"; token: string; command?: Command; sender: Standing }
  | { kind: "automatic" | "other"; note?: string };

export const MALFORMED: Purpose = { kind: "other", note: "it is not well-formed mail" };

/** A received mail, whichever way it came. */
export interface OpenedMail {
  listing: Omit<ReceivedMail, "kind" | "outcome" | "downloadable">;
  source?: MailSource;
  purpose: Purpose;
}

/** The purposes that can be told without the content. */
export function outwardPurpose(subject: string, recipients: string[]): Purpose | undefined {
  const probeId = probeIdIn(subject);
  if (probeId) return { kind: "probe", probeId };
  const tokens = tokensIn(recipients, "ping");
  return tokens.length > 0 ? { kind: "ping", tokens } : undefined;
}

/** `token` is that of the alert which the mail seems to answer. */
export function purposeOf(raw: Buffer, email: Email, token: string | undefined, sender: Standing): Purpose {
  const automatic = isAutomatic(email);
  // A person's reply may quote an alert about a bounce, which must not be taken for one.
  const facts = token && !automatic ? [] : factsIn(raw);
  if (facts.length > 0) {
    // The facts know an id even where the bounce quotes it in an encoded part.
    const quoted = [...facts.map(({ messageid }) => messageid), raw.toString("latin1")].join(" ");
    return { kind: "bounce", facts, replyTokens: replyTokensIn(quoted).slice(0, MOST_NAMES) };
  }
  if (automatic) return { kind: "automatic" };
  if (!token) return { kind: "other" };
  return { kind: "reply", token: token.toLowerCase(), command: commandIn(email), sender };
}

export function tokensIn(recipients: string[], wanted: "ping" | "reply"): string[] {
  return recipients.slice(0, MOST_RECIPIENTS).flatMap((address) => {
    const [, use = "", token = ""] = SPECIAL_ADDRESS.exec(address) ?? [];
    return use.toLowerCase() === wanted ? [token.replace(/\p{Cc}/gu, "")] : [];
  });
}

export function withoutTokens(recipients: string[]): string[] {
  return recipients
    .slice(0, MOST_RECIPIENTS)
    .map((to) => cleanLine(to.replace(SPECIAL_ADDRESS, "$1+…@"), LONGEST_HEADER));
}

function factsIn(raw: Buffer): Fact[] {
  try {
    return decodeBounce(raw).slice(0, MOST_NAMES);
  } catch (error) {
    if (error instanceof BounceLimitError) return [];
    throw error;
  }
}
