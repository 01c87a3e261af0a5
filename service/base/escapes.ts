/** Stands for a named HTML entity. There are over two thousand, and none names an ASCII letter or digit. */
export const SOME_SIGN = "\uffff";
/** A secret in JSON, quoted as JSON, in a page, in a URL. */
const DEEPEST = 4;

/** The entities that another escape can be made of, or that set a URL's password apart. */
const ENTITIES = new Map(
  Object.entries({
    amp: "&",
    AMP: "&",
    num: "#",
    semi: ";",
    percnt: "%",
    bsol: "\\",
    sol: "/",
    colon: ":",
    commat: "@",
  }),
);
const CONTROLS: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

const HEX = "[0-9a-fA-F]";
/** One character in UTF-8, or else one byte, which is then Latin-1. */
const hexBytes = (prefix: string, next = `(?:${prefix}[89abAB]${HEX})`) =>
  `${prefix}(?:[cdCD]${HEX}${next}|[eE]${HEX}${next}{2}|[fF][0-4]${next}{3}|${HEX}{2})`;
const octalBytes = (next = String.raw`(?:\\2[0-7]{2})`) =>
  String.raw`\\(?:3[0-3][0-7]${next}|3[45][0-7]${next}{2}|36[0-4]${next}{3}|[0-3][0-7]{2})`;

// Every repetition is bounded, so a search takes linear time.
const HTML = String.raw`&(?:#\d{1,10}(?:;|(?![\d%\\]))|#[xX]${HEX}{1,8}(?:;|(?!${HEX}|[%\\]))|[a-zA-Z][a-zA-Z\d]{1,31};)`;
const PERCENT = `%u${HEX}{4}|${hexBytes("%")}`;
const BACKSLASH = [
  String.raw`\\(?:u${HEX}{4}|u\{${HEX}{1,6}\}|U${HEX}{8}|[bfnrt])`,
  // A backslash in front of another kind of escape waits for what that turns into.
  String.raw`\\(?!${HTML}|${PERCENT})\W`,
  hexBytes(String.raw`\\x`),
  octalBytes(),
].join("|");
const KINDS = [HTML, PERCENT, BACKSLASH].map((source) => new RegExp(source, "g"));
const ANY_KIND = new RegExp([HTML, PERCENT, BACKSLASH].join("|"), "g");

/** A text as someone reads it who undoes escapes. */
export interface Reading {
  text: string;
  /** The place in the original text that corresponds to one in this. */
  origin(offset: number): number;
}

/** The text itself, and what it becomes as its HTML, percent and backslash escapes are undone, layer by layer. */
export function readingsOf(text: string): Reading[] {
  const written: Reading = { text, origin: (offset) => offset };
  const readings = [written];
  let layer = undo(written, ANY_KIND);
  if (!layer) return readings;
  for (let depth = 1; layer; layer = depth++ < DEEPEST ? undo(layer, ANY_KIND) : undefined) readings.push(layer);
  // What only looks like an escape of another kind, as in `CORP\tom&amp;jerry`, must also be read as it stands.
  const present = KINDS.filter((kind) => text.search(kind) >= 0);
  return present.length > 1 ? [...readings, ...present.flatMap((kind) => undo(written, kind) ?? [])] : readings;
}

function undo(source: Reading, escapes: RegExp): Reading | undefined {
  // For each escape, where it ends in the new text, and by how much that is shorter up to there.
  const ends: number[] = [];
  const savings: number[] = [];
  let saved = 0;
  const text = source.text.replace(escapes, (escape, index: number) => {
    const meaning = meaningOf(escape);
    savings.push((saved += escape.length - meaning.length));
    ends.push(index + escape.length - saved);
    return meaning;
  });
  if (saved === 0) return undefined;
  return { text, origin: (offset) => source.origin(offset + (savings[countUpTo(ends, offset) - 1] ?? 0)) };
}

function meaningOf(escape: string): string {
  const second = escape.charAt(1);
  if (escape.length === 2) return CONTROLS[second] ?? second;
  if (escape[0] === "&") {
    if (second !== "#") return ENTITIES.get(escape.slice(1, -1)) ?? SOME_SIGN;
    return character(
      escape[2] === "x" || escape[2] === "X" ? parseInt(escape.slice(3), 16) : parseInt(escape.slice(2)),
    );
  }
  if (second === "u" || second === "U") return character(parseInt(escape.slice(escape[2] === "{" ? 3 : 2), 16));
  const [width, skip, radix] = escape[0] === "%" ? [3, 1, 16] : second === "x" ? [4, 2, 16] : [4, 1, 8];
  const byte = (index: number) => parseInt(escape.slice(index * width + skip, (index + 1) * width), radix);
  if (escape.length === width) return character(byte(0));
  return Buffer.from(Array.from({ length: escape.length / width }, (_, index) => byte(index))).toString();
}

function character(codePoint: number): string {
  return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : "\ufffd";
}

function countUpTo(ascending: number[], limit: number): number {
  let [low, high] = [0, ascending.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((ascending[middle] ?? 0) <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
