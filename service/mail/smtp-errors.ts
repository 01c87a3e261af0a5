import { DeliveryError, type FailureClass } from "../base/delivery.ts";
import { MINUTE } from "../base/duration.ts";
import { codeOf, messageOf } from "../base/errors.ts";
import { redact } from "../base/redact.ts";
import type { Envelope } from "./smtp-session.ts";

interface Reply {
  code: number;
  /** The command it answers, as nodemailer names it: `CONN` stands for the greeting. */
  command: string;
  /** Without the addresses it quotes, so that helo@example.com is not read as a complaint about HELO. */
  words: string;
  /** Whether it quotes the recipient's address and not the sender's. */
  namesOnlyRecipient: boolean;
}

export interface Verdict {
  failureClass: FailureClass;
  scope?: "recipient";
  pauseMs?: number;
  advice?: string;
}

/** The quota covers a rolling 24 hours, so room can come back at any moment. */
const QUOTA_PAUSE_MS = 10 * MINUTE;
const LONGEST_REPLY = 500;

/** The first match wins. Words count for more than commands: Postfix holds every refusal back until RCPT TO. */
const REPLY_RULES: [matches: (reply: Reply) => boolean, verdict: Verdict][] = [
  [
    ({ words }) => /daily (message|(user )?sending) (quota|limit)/i.test(words),
    {
      failureClass: "ours",
      pauseMs: QUOTA_PAUSE_MS,
      advice: "the sending quota for 24 hours is used up; wait, or ask for a higher one",
    },
  ],
  [
    ({ words }) => /relay(ing)? (access )?(denied|not (permitted|allowed))|unable to relay/i.test(words),
    {
      failureClass: "ours",
      scope: "recipient",
      advice: "the server does not relay for us; give it credentials, or allow this host",
    },
  ],
  [
    ({ code, command }) => code < 500 && command === "RCPT TO" && code !== 421 && code !== 454,
    { failureClass: "temporary", scope: "recipient" },
  ],
  [({ code, words }) => code < 500 && /\b4\.2\.\d/.test(words), { failureClass: "temporary", scope: "recipient" }],
  [({ code }) => code < 500, { failureClass: "temporary" }],
  [
    ({ command }) => command === "STARTTLS",
    { failureClass: "ours", advice: "TLS is required; use a port on which the server offers it" },
  ],
  [
    ({ code, command, words }) => command.startsWith("AUTH") || code === 535 || /authentication failed/i.test(words),
    { failureClass: "ours", advice: "check the SMTP user and password; an SES password works in one region only" },
  ],
  [
    ({ code, words }) => code === 530 || /authentication (is )?required/i.test(words),
    { failureClass: "ours", advice: "the server wants a login over TLS; give --secrets, or credentials in SMTP_URL" },
  ],
  [
    ({ command, words }) => /^(EHLO|HELO)$/.test(command) || /\b(EHLO|HELO)\b/i.test(words),
    { failureClass: "ours", advice: "set SMTP_EHLO_NAME to a name that the server accepts" },
  ],
  [
    ({ words, namesOnlyRecipient }) => /not verified/i.test(words) && namesOnlyRecipient,
    {
      failureClass: "ours",
      scope: "recipient",
      advice: "the SES sandbox sends only to verified addresses; verify this one, or request production access",
    },
  ],
  [
    ({ words }) => /not verified/i.test(words),
    {
      failureClass: "ours",
      advice: "verify the sender's domain in this SES region, and in the sandbox the recipient too",
    },
  ],
  [
    ({ command, words }) =>
      command === "MAIL FROM" || /sender (address|verify)|not authorized to perform|\b5\.1\.[78]\b/i.test(words),
    { failureClass: "ours", advice: "check that this account may send from the address in MAIL_FROM" },
  ],
  [
    ({ command, words }) => command === "CONN" || /client host|sending (is )?paused|configuration set/i.test(words),
    { failureClass: "ours" },
  ],
  [
    ({ words }) => /recipient address rejected|illegal address|invalid domain|\b5\.1\.[1-3]\b/i.test(words),
    { failureClass: "permanent", scope: "recipient" },
  ],
  [({ code, words }) => code === 554 && /access denied/i.test(words), { failureClass: "ours" }],
  // Not the recipient's fault, but it may be this one message's, which must not hold up the others.
  [({ code }) => code === 554, { failureClass: "ours", scope: "recipient" }],
];

const REFUSED: Verdict = { failureClass: "permanent", scope: "recipient" };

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
  const [problem, { failureClass, advice, ...options }] = judgeReply(error, envelope) ?? judgeConnection(error);
  const message = `SMTP server ${server}: ${problem}${advice ? ` (${advice})` : ""}`;
  return new DeliveryError(redact(message), failureClass, options);
}

/** The problem and the advice of `classifySmtpError`, apart. */
export function diagnoseSmtpError(error: unknown, envelope: Envelope): { problem: string; advice?: string } {
  const [problem, { advice }] = judgeReply(error, envelope) ?? judgeConnection(error);
  return { problem, advice };
}

function judgeReply(error: unknown, envelope: Envelope): [string, Verdict] | undefined {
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
  return [problem, verdictOn(text, command, envelope)];
}

/** What a refusal means. `text` starts with its code. */
export function verdictOn(text: string, command: string, { from, to }: Envelope): Verdict {
  const addresses = /[^\s<>,:'"`/]+@[\w.-]*\w/g;
  const quoted: string[] = text.toLowerCase().match(addresses) ?? [];
  const reply: Reply = {
    code: Number(text.slice(0, 3)),
    command,
    words: text.replace(addresses, ""),
    namesOnlyRecipient: quoted.includes(to.toLowerCase()) && !quoted.includes(from.toLowerCase()),
  };
  return REPLY_RULES.find(([matches]) => matches(reply))?.[1] ?? REFUSED;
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
