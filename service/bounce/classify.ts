import { ADDRESS } from "./address.ts";
import { adviceOn, HARD_REASONS, type Reason } from "./reasons.ts";
import type { Rule } from "./rule.ts";
import { NO_SUCH_DOMAIN, RULES } from "./rules.ts";
import { commandOf, replyCodeOf, statusOf } from "./smtp-text.ts";

export interface Refusal {
  /** An enhanced status code, such as `5.1.1`. */
  status?: string | undefined;
  /** What the server said, such as `smtp; 550 5.1.1 user unknown`. */
  diagnostic?: string | undefined;
  /** The SMTP reply code, if the diagnostic does not hold it. */
  replycode?: string | number | undefined;
  /** The SMTP command that was refused, such as `RCPT` or `RCPT TO`. */
  command?: string | undefined;
  /** The report's action, such as `failed` or `delayed`. */
  action?: string | undefined;
}

export interface Verdict {
  reason: Reason;
  /** 1 only if the address itself is dead for good. */
  hardbounce: 0 | 1;
  /** One sentence on what the sender should do. */
  advice: string;
}

interface Evidence {
  status: string;
  command: string;
  words: string;
}

type Finding = Pick<Rule, "reason" | "doubtful">;

export const MAX_DIAGNOSTIC = 2000;

/** Says why mail was refused. What is not given is taken from the diagnostic text. */
export function classifyReason(refusal: Refusal): Verdict {
  const text = (refusal.diagnostic ?? "").slice(0, MAX_DIAGNOSTIC);
  const status = statusOf(refusal.status ?? "", text);
  const action = refusal.action?.toLowerCase() ?? "";
  const reply = String(refusal.replycode ?? "") || replyCodeOf(text);
  if (/^(?:deliver|relayed|expanded)/.test(action) || (action === "" && (reply || status).startsWith("2"))) {
    return verdict("delivered");
  }
  const command = refusal.command?.slice(0, 4).toUpperCase() || commandOf(text);
  const words = plainWords(text);
  const { reason, doubtful } = reasonOf({ status, command, words }, action);
  // Gmail gives up on a domain that does not exist, or takes no mail, as 4.0.0, though no server said "later".
  const settled =
    action === "failed" &&
    (reason === "hostunknown" ? NO_SUCH_DOMAIN.test(words) : reason === "notaccept" && /null ?mx/.test(words));
  const codes = settled ? [reply, statusOf("", text)] : [reply, status, refusal.status];
  const temporary = action === "delayed" || codes.some((code) => code?.startsWith("4"));
  // A name that fails to resolve for now is a fault of the network, not of the address.
  if (temporary) return verdict(reason === "hostunknown" ? "networkerror" : reason);
  // Words that promise a change outweigh a code that says "never".
  if (FOR_NOW.test(words)) return verdict(reason);
  // A server that is overloaded or shutting down says 5.3.2 too; only 521 means "never" (RFC 7504).
  return verdict(reason, HARD_REASONS.has(reason) && !doubtful && (status !== "5.3.2" || reply === "521"));
}

export function verdict(reason: Reason, hard = false): Verdict {
  return { reason, hardbounce: hard ? 1 : 0, advice: adviceOn(reason, hard) };
}

function reasonOf(evidence: Evidence, action: string): Finding {
  const { words } = evidence;
  const rule = ruleBeforeAside(evidence) ?? ruleFor(evidence);
  if (!rule) return { reason: action === "delayed" ? "expired" : /\p{L}/u.test(words) ? "onhold" : "undefined" };
  return (HARD_REASONS.has(rule.reason) && otherMeaning(rule.reason, evidence)) || rule;
}

function ruleFor({ status, command, words }: Evidence): Rule | undefined {
  return RULES.find(
    (rule) =>
      (rule.status?.test(status) ?? true) && (rule.command?.test(command) ?? true) && (rule.words?.test(words) ?? true),
  );
}

const ASIDE = /\b(?:if|should) you (?:think|believe|feel|suspect)\b.*?(?:[.;] |$)/g;

/** What a server says outright of the address counts for more than what it supposes the reader may think. */
function ruleBeforeAside(evidence: Evidence): Rule | undefined {
  const words = evidence.words.replace(ASIDE, "");
  const rule = words === evidence.words ? undefined : ruleFor({ ...evidence, words });
  return rule?.words && !rule.doubtful && HARD_REASONS.has(rule.reason) ? rule : undefined;
}

/** Unlike "invalid address" or "bad account", these words leave no room for another reading. */
const NO_SUCH_USER =
  /(?:no such|unknown) (?:user|recipient|mailbox)|(?:user|recipient|mailbox)(?: @| is| was)* (?:unknown|not found|does ?n[o']t exist)/;
/** Yahoo and others check their recipients only after the message, and say so in words of their own. */
const LATE_LOOKUP = /doesn't have an? \S+ account|action aborted, mailbox not found/;

const NAMED_HEADER =
  /\b(?:reply-to|from|sender|return-path|cc)["':]* (?:header|field)|\bheader ["']?(?:reply-to|sender)/;
const FOR_NOW = /(?<!not |not a )temporar|try (?:again )?later|(?:currently|momentarily) (?:unavailable|not available)/;

/** What else a refusal means that sounds as if the address were dead. */
function otherMeaning(reason: Reason, { status, command, words }: Evidence): Finding | undefined {
  // Before RCPT the server has not heard the recipient's address, so it cannot be speaking of it.
  if (command === "MAIL") return { reason: "rejected" };
  if (/^(?:CONN|HELO|EHLO)$/.test(command) && reason !== "notaccept") return { reason: "blocked" };
  // The address that it speaks of stands in the message.
  if (status.startsWith("5.6.") || NAMED_HEADER.test(words)) return { reason: "contenterror" };
  // A policy code with "unknown host" is about the sender's host.
  if (reason === "hostunknown" && status.startsWith("5.7.")) return { reason: "rejected" };
  if (reason !== "userunknown" || /^5\.1\.(?:[13]|10)$/.test(status)) return undefined;
  if (status.endsWith(".2.2")) return { reason: "mailboxfull" };
  if (command === "RCPT" || LATE_LOOKUP.test(words)) return undefined;
  // The server took the address, and disowned it only on seeing the message: that is what filters do.
  if (command === "DATA") return { reason: "filtered" };
  // The code speaks of a mailbox that exists, or of a policy.
  return /^5\.[27]\./.test(status) && !NO_SUCH_USER.test(words) ? { reason, doubtful: true } : undefined;
}

const QUOTED_ADDRESS = new RegExp(String.raw`(?<!\w)[<("']?${ADDRESS}[>)"']?[.:,]*`, "g");
const QUOTED_NAME = /(?<=\b(?:user|recipient|mailbox|account|alias) )[<("'][\w.+-]{1,64}[>)"']/g;
// Exchange's dotted error names, such as RESOLVER.ADR.RecipNotFound, are no hosts.
const LINK_OR_HOST =
  /https?:\/\/\S+|(?<![\w.-])(?!resolver\.|storedrv\.)(?:[\w-]{1,63}\.){1,10}(?:[a-z]{2,3}|[\w-]{1,63}\.[a-z]+)(?![\w-]|\.\w)/g;
/** The many names of the sender's address, whose faults must never pass for the recipient's. */
const SENDER =
  /\b(?:sender(?:'s)?|sending|(?:mail |envelope[ -])?from:?|your|return(?:[ -]path)?|reply(?:-to)?|originator) (?:e-?mail )?(?=address|domain)/g;
const BLOCK_LIST = /spamhaus|spamcop|sorbs|abuseat|barracudacentral|(?:dns|r)bl\./;

/** Addresses, host names and links may hold any word, such as "spam", so only that of a block list is heeded. */
function plainWords(text: string): string {
  return text
    .toLowerCase()
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .normalize("NFC")
    .replaceAll("’", "'")
    .replace(/\s(?:[45]\d\d[- ][45]\.\d\.\d+(?=\s)|[45]\d\d-)/g, " ")
    .replace(QUOTED_ADDRESS, " @ ")
    .replace(QUOTED_NAME, "@")
    .replace(LINK_OR_HOST, (name) => (BLOCK_LIST.test(name) ? "dnsbl" : name.includes("/") ? "" : "x.x"))
    .replace(/[\s_]+/g, " ")
    .replace(/\bip address(?:es)?/g, "ip")
    .replace(SENDER, "sender ")
    .trim();
}
