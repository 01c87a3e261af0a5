import type { FailureClass } from "../base/delivery.ts";
import { MINUTE } from "../base/duration.ts";
import { classifyReason } from "../bounce/classify.ts";
import type { Reason } from "../bounce/reasons.ts";
import { isSesServer } from "./smtp-password.ts";
import type { Envelope } from "./smtp-session.ts";

export interface Verdict {
  failureClass: FailureClass;
  scope?: "recipient";
  pauseMs?: number;
  advice?: string;
}

interface Reply {
  code: number;
  /** The command it answers, as nodemailer names it: `CONN` stands for the greeting. */
  command: string;
  /** Without the addresses it quotes, so that helo@example.com is not read as a complaint about HELO. */
  words: string;
  /** Whose address it quotes, if it quotes only one of the two. */
  names: "sender" | "recipient" | undefined;
  /** What the bounce decoder reads in it, and whether that is a dead address. */
  reason: Reason;
  hard: boolean;
  fromSes: boolean;
}

/** The quota covers a rolling 24 hours, so room can come back at any moment. */
const QUOTA_PAUSE_MS = 10 * MINUTE;

const ours = (advice: string): Verdict => ({ failureClass: "ours", advice });
const says = (pattern: RegExp) => (reply: Reply) => pattern.test(reply.words);

const GIVEN_UP: Verdict = { failureClass: "permanent", scope: "recipient" };
const UNEXPLAINED = ours("check that the server lets this host, with this login, send from MAIL_FROM to this address");

/** The first match wins. Words count for more than commands: Postfix holds every refusal back until RCPT TO. */
const RULES: [matches: (reply: Reply) => boolean, verdict: Verdict][] = [
  // Some servers give these with a 4xx, though trying again soon is no use.
  [
    says(/daily (\w+ ){0,3}(quota|limit)|SubmissionQuotaExceeded/i),
    { ...ours("the sending quota for 24 hours is used up; wait, or ask for a higher one"), pauseMs: QUOTA_PAUSE_MS },
  ],
  [says(/credits exceeded/i), ours("the account has no credits left; check its plan")],
  [
    says(/add the address to (your )?authorized recipients/i),
    {
      ...ours("a sandbox domain sends only to authorized recipients; add this one, or use your own domain"),
      scope: "recipient",
    },
  ],
  [
    says(/relay(ing)? (\w+ ){0,2}(denied|prohibited|not (permitted|allowed))|\b(to|not|no) relay\b|rcpthosts/i),
    ours("the server does not relay for us; give it credentials, or allow this host"),
  ],

  [
    ({ code, command }) => code < 500 && command === "RCPT TO" && code !== 421 && code !== 454,
    { failureClass: "temporary", scope: "recipient" },
  ],
  [({ code, words }) => code < 500 && /\b4\.2\.\d/.test(words), { failureClass: "temporary", scope: "recipient" }],
  [({ code }) => code < 500, { failureClass: "temporary" }],

  [({ command }) => command === "STARTTLS", ours("TLS is required; use a port on which the server offers it")],
  [
    says(/basic auth\w* is (not supported|disabled)|^\d+[ -]5\.7\.30\b(?!.*REQUIRETLS)/i),
    ours("basic authentication is off, so no password will do; log in with OAuth, through the MAIL_OAUTH_ variables"),
  ],
  [
    says(/SmtpClientAuthentication is disabled/i),
    ours("SMTP AUTH is off for this mailbox or its tenant; have an administrator turn it on"),
  ],
  [
    (reply) => isAboutToken(reply) && reply.code === 504,
    ours("the server offers no OAuth login; put a password into SMTP_URL"),
  ],
  [isAboutToken, ours("check the user in SMTP_URL, and that the OAuth client may send as that user")],
  [says(/application-specific password/i), ours("this account needs an app password instead of its own")],
  [
    (reply) => isAboutLogin(reply) && reply.fromSes,
    ours("check the SMTP user and password; an SES password works in one region only"),
  ],
  [isAboutLogin, ours("check the SMTP user and password")],
  [
    ({ code, words }) =>
      code === 530 || /authentication (is )?required|not authenticated|unauthenticated senders/i.test(words),
    ours("the server wants a login over TLS; give --secrets, or credentials in SMTP_URL"),
  ],
  [
    ({ command, words }) => /^(EHLO|HELO)$/.test(command) || /\b(EHLO|HELO)\b/i.test(words),
    ours("set SMTP_EHLO_NAME to a name that the server accepts"),
  ],
  [
    ({ words, names }) => /address is not verified/i.test(words) && names === "recipient",
    {
      ...ours("the SES sandbox sends only to verified addresses; verify this one, or request production access"),
      scope: "recipient",
    },
  ],
  [
    says(/address is not verified/i),
    ours("verify the sender's domain in this SES region, and in the sandbox the recipient too"),
  ],
  [
    says(/sender (identity|signature)|(domain|sender) (\S+ )?is not verified/i),
    ours("verify the address in MAIL_FROM, or its domain, with the mail provider"),
  ],
  [({ reason }) => reason === "mesgtoobig" || reason === "exceedlimit", GIVEN_UP],
  [
    says(/\b5\.4\.5\b|(sending|relay|rate|hourly|monthly) (quota|limit)|per (hour|day)/i),
    ours("a sending limit is reached; wait, or ask for a higher one"),
  ],
  [isAboutSender, ours("check that this account may send from the address in MAIL_FROM")],
  [
    // Microsoft 365 files a message in the sender's own mailbox first, so a full mailbox is ours there.
    says(/sending (is )?paused|configuration set|STOREDRV\.Submission|your account/i),
    ours("check the sending account with the mail provider"),
  ],
  [({ command, words }) => command === "CONN" || /client host/i.test(words), ours("have the server allow this host")],
  [isAboutRecipient, GIVEN_UP],
  // If it waited, every later alert would be grouped with it, and refused with it.
  [isAboutContent, GIVEN_UP],
  [says(/access denied/i), ours("the server refuses us; give it credentials, or allow this host")],
];

const BAD_CONTENT = new Set<Reason>(["contenterror", "notcompliantrfc", "spamdetected", "virusdetected"]);
const MALFORMED_ADDRESS =
  /illegal address|invalid domain|missing final|(address|domain) contains|fully-qualified address|mailbox name not allowed/i;

/** What a refusal means. `text` starts with its code. Alerts are given up only on evidence that waiting is no use. */
export function verdictOn(text: string, command: string, { from, to }: Envelope, server = ""): Verdict {
  const addresses = /[^\s<>,:'"`/]+@[\w.-]*\w/g;
  const quoted: string[] = text.toLowerCase().match(addresses) ?? [];
  const [sender, recipient] = [from, to].map((address) => quoted.includes(address.toLowerCase()));
  // The rules weigh the command themselves: a message has one recipient, of whom even the reply to DATA may speak.
  const { reason, hardbounce } = classifyReason({ diagnostic: text, command: "RCPT" });
  const reply: Reply = {
    code: Number(text.slice(0, 3)),
    command,
    words: text.replace(addresses, ""),
    names: sender === recipient ? undefined : sender ? "sender" : "recipient",
    reason,
    hard: hardbounce === 1,
    fromSes: isSesServer(server),
  };
  return RULES.find(([matches]) => matches(reply))?.[1] ?? UNEXPLAINED;
}

function isAboutToken({ command }: Reply): boolean {
  return command.startsWith("AUTH XOAUTH2");
}

function isAboutLogin({ code, command, words }: Reply): boolean {
  return command.startsWith("AUTH") || code === 535 || /authentication failed/i.test(words);
}

function isAboutSender({ command, words, names }: Reply): boolean {
  return (
    command === "MAIL FROM" ||
    names === "sender" ||
    /sender (address|verify)|\bfrom'? address|send ?as|not authorized to perform|\b5\.(1\.[78]|7\.60)\b/i.test(words)
  );
}

function isAboutRecipient({ command, words, names, reason, hard }: Reply): boolean {
  if (/\b5\.1\.([1-3]|6|10)\b/.test(words) || MALFORMED_ADDRESS.test(words)) return true;
  // After DATA, "the user" or "the account" may as well be ours.
  if (command !== "RCPT TO" && names !== "recipient" && !/recipient|\b5\.2\.[12]\b/i.test(words)) return false;
  if (hard) return reason !== "notaccept" || /\bmx\b|domain/i.test(words);
  // So may a quota or a suspension at any step, when it is a matter of policy.
  const ofMailbox = /\b5\.2\.[12]\b/.test(words) || (/mailbox|inbox/i.test(words) && !/\b5\.7\.\d/.test(words));
  return ofMailbox && (reason === "mailboxfull" || reason === "suspend");
}

function isAboutContent({ command, words, reason }: Reply): boolean {
  const ofContent = /\b(content|attachments?|headers?|body|urls?)\b|message (violates|contains)|\b5\.6\.\d/i;
  return command === "DATA" && (BAD_CONTENT.has(reason) || (reason !== "authfailure" && ofContent.test(words)));
}
