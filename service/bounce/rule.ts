import type { Reason } from "./reasons.ts";

/** A row of the table of reasons. All that it gives must match. */
export interface Rule {
  reason: Reason;
  /** Matches an enhanced status code (RFC 3463 and its registry, and the providers' published extensions). */
  status?: RegExp;
  /** Matches lower-case text without accents, as `plainWords` gives it: an address is `@`, a host name `x.x`. */
  words?: RegExp;
  /** Matches the SMTP command that was refused. */
  command?: RegExp;
  /** The reason is likely, but not sure enough for a hard bounce. */
  doubtful?: true;
}

export const REFUSED =
  /reject|refus|denied|block|forbid|no access|(?:not|n't) (?:be )?(?:allow|accept|welcome|permit|whitelist|authori[sz])/;

export function anyOf(...patterns: RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join("|"));
}

export function words(reason: Reason, ...patterns: RegExp[]): Rule {
  return { reason, words: anyOf(...patterns) };
}

/** Takes the subject and detail of a code, of either failing class. */
export function status(reason: Reason, code: RegExp): Rule {
  return { reason, status: new RegExp(`^[45]\\.(?:${code.source})$`) };
}

const GAP = String.raw`\S{0,12}(?: \S{1,40}){0,4} `;

/** A topic and a complaint within a few words of each other, in either order. */
export function near({ source: topic }: RegExp, { source: complaint }: RegExp): RegExp {
  return new RegExp(String.raw`\b(?:(?:${topic})${GAP}(?:${complaint})|(?:${complaint})${GAP}(?:${topic}))`);
}
