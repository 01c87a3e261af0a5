import { createHash } from "node:crypto";
import PostalMime, { type Email } from "postal-mime";
import { cleanLine } from "../base/clean-text.ts";
import { bareAddress } from "../mail/address.ts";
import { replyTokensIn } from "../mail/reply-token.ts";
import type { Verdicts } from "../store/feedback/received.ts";
import {
  LONGEST_HEADER,
  MALFORMED,
  type OpenedMail,
  outwardPurpose,
  type Purpose,
  purposeOf,
  withoutTokens,
} from "./purpose.ts";
import { isAuthentic, senderOf, type Standing, valuesOf } from "./reply.ts";

const NO_VERDICTS = { spf: "DISABLED", dkim: "DISABLED", dmarc: "DISABLED", spam: "DISABLED", virus: "DISABLED" };
const LONGEST_RESULTS = 4000;

/**
 * A message from a mailbox, which unlike SES gives no envelope, id or verdicts. The content is not kept, since it may
 * be a person's. Never rejects: a message that cannot be decoded must not hold up those after it.
 */
export async function openMailboxMail(raw: Buffer, receivedAt: number, authservId?: string): Promise<OpenedMail> {
  // From the content, which stays the same when the server numbers its messages anew.
  const id = `imap-${createHash("sha256").update(raw).digest("hex").slice(0, 32)}`;
  const known = { id, receivedAt: Math.min(receivedAt, Date.now()) };
  try {
    const email = await PostalMime.parse(raw);
    const recipients = recipientsOf(email);
    const subject = cleanLine(email.subject ?? "", LONGEST_HEADER);
    const verdicts = verdictsOn(email, authservId);
    const from = bareAddress(email.from?.address ?? "") ?? "";
    return {
      listing: { ...known, from, to: withoutTokens(recipients), subject, verdicts },
      purpose: outwardPurpose(subject, recipients) ?? purposeOfContent(raw, email, verdicts),
    };
  } catch {
    return { listing: { ...known, from: "", to: [], subject: "", verdicts: NO_VERDICTS }, purpose: MALFORMED };
  }
}

function purposeOfContent(raw: Buffer, email: Email, verdicts: Verdicts): Purpose {
  // An alert of our own, to a recipient who shares the mailbox. It may well quote a bounce.
  if (replyTokensIn(email.messageId ?? "").length > 0) return { kind: "automatic" };
  // The nearest ancestor comes last.
  const token = replyTokensIn(email.inReplyTo ?? "")[0] ?? replyTokensIn(email.references ?? "").at(-1);
  return purposeOf(raw, email, token, standingOf(email, verdicts));
}

function standingOf(email: Email, verdicts: Verdicts): Standing {
  if (isAuthentic(email, verdicts)) return "vouched";
  return senderOf(email) && verdicts.dmarc !== "FAIL" ? "unchecked" : "doubted";
}

function recipientsOf(email: Email): string[] {
  const written = [email.to, email.cc].flat().flatMap((to) => to?.address ?? []);
  return [...new Set([...valuesOf(email, "x-original-to"), ...valuesOf(email, "delivered-to"), ...written])];
}

/**
 * From Authentication-Results (RFC 8601). A sender can write that header too, so a pass counts only in the topmost
 * ones, and under the name of our server, which removes those that merely claim it. Nobody forges a failure.
 */
function verdictsOn(email: Email, authservId: string | undefined): Verdicts {
  const headers = valuesOf(email, "authentication-results").map(clausesOf);
  const foreign = headers.findIndex(([signer = ""]) => signer.split(/\s/)[0] !== authservId);
  const ours = headers.slice(0, foreign < 0 ? undefined : foreign).flat();
  const verdictOn = (method: string) => {
    const resultsIn = (clauses: string[]) =>
      clauses.flatMap((clause) => new RegExp(`^${method}\\s*=\\s*(\\w+)`).exec(clause)?.[1] ?? []);
    const [believed, results] = [resultsIn(ours), resultsIn(ours.length > 0 ? ours : headers.flat())];
    // One good signature is enough for DKIM. Of the others, the newest result stands.
    if (method === "dkim" ? believed.includes("pass") : believed[0] === "pass") return "PASS";
    if (results[0] === "fail") return "FAIL";
    return believed.length > 0 ? "GRAY" : "DISABLED";
  };
  const isSpam = [...valuesOf(email, "x-spam-flag"), ...valuesOf(email, "x-spam")].some((flag) => /^yes/i.test(flag));
  return {
    ...NO_VERDICTS,
    spf: verdictOn("spf"),
    dkim: verdictOn("dkim"),
    dmarc: verdictOn("dmarc"),
    ...(isSpam && { spam: "FAIL" }),
  };
}

/** Without quoted strings and comments, in which the server repeats what the sender chose. */
function clausesOf(header: string): string[] {
  return header
    .slice(0, LONGEST_RESULTS)
    .replace(/"(?:[^"\\]|\\.)*"?|\((?:[^()\\]|\\.|\([^()]*\))*\)?/g, " ")
    .split(";")
    .map((clause) => clause.trim().toLowerCase());
}
