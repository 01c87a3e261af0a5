import { DeliveryError } from "../base/delivery.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { redact } from "../base/redact.ts";
import { OAUTH_ADVICE } from "./credentials.ts";
import type { Envelope } from "./smtp-session.ts";
import { type Verdict, verdictOn } from "./smtp-verdict.ts";

const LONGEST_REPLY = 500;

const NETWORK_FAULTS: Record<string, string> = {
  ECONNREFUSED: "connection refused",
  ECONNRESET: "the connection was reset",
  EPIPE: "the connection was reset",
  ETIMEDOUT: "the connection timed out",
  EHOSTUNREACH: "no route to the host",
  ENETUNREACH: "no route to its network",
  ENOTFOUND: "no such host",
  EAI_AGAIN: "its name could not be looked up",
};

/** Says whose fault a failed send is, whether to try again, and what an operator can do about it. */
export function classifySmtpError(error: unknown, server: string, envelope: Envelope): DeliveryError {
  if (error instanceof DeliveryError) return error;
  const [problem, { failureClass, advice, ...options }] = judgeReply(error, server, envelope) ?? judgeConnection(error);
  const message = `SMTP server ${server}: ${problem}${advice ? ` (${advice})` : ""}`;
  return new DeliveryError(redact(message), failureClass, options);
}

/** The problem and the advice of `classifySmtpError`, apart. */
export function diagnoseSmtpError(
  error: unknown,
  server: string,
  envelope: Envelope,
): { problem: string; advice?: string } {
  if (error instanceof DeliveryError) return { problem: error.message, advice: OAUTH_ADVICE };
  const [problem, { advice }] = judgeReply(error, server, envelope) ?? judgeConnection(error);
  return { problem, advice };
}

function judgeReply(error: unknown, server: string, envelope: Envelope): [string, Verdict] | undefined {
  const { from, to } = envelope;
  if (!(error instanceof Error && "response" in error && typeof error.response === "string")) return undefined;
  const text = tidyReply(error.response);
  if (!/^[45]\d\d/.test(text)) {
    return [`unexpected answer "${text}"`, { failureClass: "temporary", advice: "is this an SMTP port?" }];
  }
  const command = "command" in error ? String(error.command) : "CONN";
  const steps: Record<string, string> = {
    CONN: "the connection",
    "MAIL FROM": `the sender ${from}`,
    "RCPT TO": `the recipient ${to}`,
    DATA: `the message to ${to}`,
  };
  const step = command.startsWith("AUTH") ? "the login" : (steps[command] ?? command);
  const problem = `${text.startsWith("4") ? "deferred" : "refused"} ${step} with "${text}"`;
  return [problem, verdictOn(text, command, envelope, server)];
}

function judgeConnection(error: unknown): [string, Verdict] {
  const message = messageOf(error);
  if (/certificate|altnames/i.test(message)) {
    const advice = "use the host name it was issued for, and name a private authority in SMTP_CA_FILE";
    return [`its certificate is not trusted: ${message.split(";")[0]}`, { failureClass: "ours", advice }];
  }
  if (/wrong version number|packet length too long/i.test(message)) {
    return ["this port does not start with TLS", { failureClass: "ours", advice: "use smtp:// instead of smtps://" }];
  }
  // nodemailer puts a code of its own over the system's.
  const code = error instanceof Error && "originalCode" in error ? String(error.originalCode) : codeOf(error);
  const fault = NETWORK_FAULTS[code ?? ""] ?? message.replace(/^Connection/, "the connection");
  return [fault, { failureClass: "temporary" }];
}

/** A reply on one line, of bounded length, without secrets. */
export function tidyReply(reply: string): string {
  return redact(reply)
    .replace(/[\p{Cc}\s]+/gu, " ")
    .trim()
    .slice(0, LONGEST_REPLY);
}
