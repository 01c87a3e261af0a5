import type { Email } from "postal-mime";
import { parseDuration } from "../base/duration.ts";
import { bareAddress, domainOf } from "../mail/address.ts";
import { organizationOf } from "../mail/auth/organization.ts";
import type { Verdicts } from "../store/feedback/received.ts";
import { belowBanner } from "./banner.ts";

export type Command = { verb: "ack" } | { verb: "silence"; ms: number };

/** What the receiving server says of a sender. Many a mailbox's says nothing, least of all of its own users. */
export type Standing = "vouched" | "unchecked" | "doubted";

/** A command comes first, so the rest need not be looked at. */
const LONGEST_BODY = 64 * 1024;
const LONGEST_COMMAND_LINE = 300;
/** "On Monday, Watchpost wrote:" may be wrapped once. */
const ATTRIBUTION_LINES = 2;
/** Where a quotation begins that has no marked end. */
const OPEN_QUOTE = /<blockquote|<hr\b|<div[^<>]*(?:yahoo_quoted|divRplyFwdMsg)/i;
/** The quotes that our hint has around the command, or the stars that stand for bold type. */
const DECORATED = /^["'“„«‘*] ?([\w .]+?) ?["'”“»’*](?=$|\W)/;
const ENTITIES: Record<string, string> = {
  nbsp: " ",
  quot: '"',
  gt: ">",
  ldquo: "“",
  rdquo: "”",
  ndash: "–",
  mdash: "—",
};
/** After the command a remark may follow, set off by punctuation: "ack, on my way". */
const COMMAND =
  /^(?:(ack|acked|acknowledged?)|silence\s+(?:for\s+)?(\d(?:[\w ]|\.(?=\d))*))(?: ?(?:$|[,!:;–—]|\.(?!\d))| - )/i;
/** These remarks need no punctuation. Other words may be talk about the command: "ack does not work". */
const PLAIN_REMARK =
  /(?<=\w) (?=(?:on (?:it|my way)|omw|got it|thanks|thank you|thx|looking|checking|investigating|working on|taking|fixing|deploying|will (?:look|check|fix|take|handle|investigate)|(?:i|we)(?:['’](?:m|ll|re)| am| are| will))\b[^?]*$)/i;

/** The command on the first line that the sender wrote, above the quoted alert or below it. */
export function commandIn({ text = "", html = "" }: Pick<Email, "text" | "html">): Command | undefined {
  // Some programs write no text part, and some run its lines together.
  return commandInText(text.slice(0, LONGEST_BODY)) ?? commandInText(textOf(html));
}

function commandInText(body: string): Command | undefined {
  const all = body.split(/\r\n?|\n/).map((line) => line.replace(/\p{Cf}/gu, "").trim());
  const lines = belowBanner(all, (line) => commandOn(line) !== undefined);
  return commandOn(lines.find(Boolean)) ?? commandOn(lineBelowQuote(lines));
}

function lineBelowQuote(lines: string[]): string | undefined {
  const quote = lines.findIndex((line) => line.startsWith(">"));
  const above = lines.slice(0, quote).filter(Boolean);
  if (quote < 0 || above.length > ATTRIBUTION_LINES || above.at(-1)?.endsWith(":") === false) return undefined;
  const below = lines.findIndex((line, index) => index > quote && line && !line.startsWith(">"));
  // Without an empty line before it, it may be the wrapped end of a quoted one.
  return lines[below - 1] === "" ? lines[below] : undefined;
}

function commandOn(line = ""): Command | undefined {
  const words = line.slice(0, LONGEST_COMMAND_LINE).replace(/\s+/g, " ").replace(DECORATED, "$1");
  const [, ack, length] = COMMAND.exec(words.replace(PLAIN_REMARK, ", ")) ?? [];
  if (ack) return { verb: "ack" };
  const ms = length && parseDuration(length);
  return ms ? { verb: "silence", ms } : undefined;
}

/** As a text part would have it, with one `>` line for all that is quoted. */
function textOf(html: string): string {
  const body = html.slice(0, LONGEST_BODY);
  const start = body.search(OPEN_QUOTE);
  if (start < 0) return withoutMarkup(body);
  const isBlock = /^<blockquote/i.test(body.slice(start)) && html.length <= LONGEST_BODY;
  const pieces = isBlock ? body.split(/<\/blockquote>/i) : [];
  return `${withoutMarkup(body.slice(0, start))}\n>\n\n${withoutMarkup(pieces.slice(1).at(-1) ?? "")}`;
}

function withoutMarkup(html: string): string {
  return html
    .replace(/<!--[^]*?(?:-->|$)|<(head|style|script)\b[^]*?(?:<\/\1>|$)/gi, "")
    .replace(/\s+/g, " ")
    .replace(/<\/?(?:br|p|div|tr|li)\b[^<>]*>/gi, "\n")
    .replace(/<[^<>]*>/g, "")
    .replace(/&#(\d{1,5}|x[\da-f]{1,4});/gi, (_, code: string) => String.fromCodePoint(Number(`0${code}`)))
    .replace(/&(nbsp|quot|gt|[lr]dquo|[nm]dash);/g, (_, name: string) => ENTITIES[name] ?? "");
}

/** Out-of-office replies, reports and the like: RFC 3834, and what those who ignore it write instead. */
export function isAutomatic({ headers, from, subject = "" }: Email): boolean {
  const marks: Record<string, RegExp> = {
    "auto-submitted": /^(?!no\b)/i,
    precedence: /^(?:bulk|junk|list|auto.?reply)/i,
    "x-autoreply": /^/,
    "x-autorespond": /^/,
    "return-path": /^<\s*>$/,
    "content-type": /^multipart\/report/i,
  };
  return (
    headers.some(({ key, value }) => Object.hasOwn(marks, key) && marks[key]?.test(value.trim())) ||
    /^(?:mailer-daemon|postmaster)@/i.test(from?.address ?? "") ||
    /^(?:auto(?:matic)?[ -]?(?:reply|response)|out of (?:the )?office)\b/i.test(subject)
  );
}

/** Whether the mail comes from the domain in its From header. */
export function isAuthentic(email: Email, verdicts: Verdicts): boolean {
  const sender = senderOf(email);
  if (!sender) return false;
  if (verdicts.dmarc === "PASS") return true;

  // The verdict does not say which signature passed, and anyone can add one that merely claims the right domain.
  const signers = valuesOf(email, "dkim-signature").map(
    (value) => /(?:^|;)\s*d\s*=\s*([^;\s]+)/.exec(value)?.[1] ?? "",
  );
  const aligned = (signer: string) => organizationOf(signer) === organizationOf(domainOf(sender));
  return verdicts.dkim === "PASS" && signers.length > 0 && signers.every(aligned);
}

/** Undefined unless the mail has exactly one From. */
export function senderOf(email: Email): string | undefined {
  return valuesOf(email, "from").length === 1 ? bareAddress(email.from?.address ?? "") : undefined;
}

export function valuesOf({ headers }: Email, name: string): string[] {
  return headers.filter(({ key }) => key === name).map(({ value }) => value);
}
