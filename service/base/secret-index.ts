import { readingsOf, SOME_SIGN } from "./escapes.ts";

/** Shorter values would blank ordinary words and numbers wherever they happen to occur. */
const SHORTEST_SECRET = 4;
/** Stock passwords and settings. They guard nothing, and the gaps that they left in messages would spell them out. */
const NO_SECRET = /^(true|false|null|none|https?|test|password|postgres|watchpost)$/;
const SHORT_WORD = /^[a-z]{1,8}$/;

const MOST_IN_LEAF = 8;
const DEEPEST_BRANCH = 256;
const SIGN = SOME_SIGN.charCodeAt(0);
const SPACE = 0x20;
const PLUS = 0x2b;
/** An ASCII letter or digit is its own shape. All else has the shape 0, since an entity may stand for it. */
const SHAPES = Uint8Array.from({ length: 128 }, (_, code) => (/[a-z\d]/i.test(String.fromCharCode(code)) ? code : 0));

/** A node of a trie over shapes. It gets children only when it holds too many forms to try one by one. */
interface Branch {
  forms: string[];
  children?: Map<number, Branch>;
}

export type Span = [start: number, end: number];

/** Finds secrets in a text, in a time that hardly depends on how many there are. */
export class SecretIndex {
  readonly #forms = new Set<string>();
  readonly #root: Branch = { forms: [] };
  /** A bit for the hash of each form's first four shapes. That rules out nearly every place in a text at once. */
  readonly #starts = new Uint8Array(1 << 16);

  /** False for a value that is too short or too common to hide. */
  add(secret: string): boolean {
    if (!isWorthHiding(secret)) return false;
    const bytes = Buffer.from(secret);
    // A secret may itself hold what looks like an escape, and that is undone with the real ones around it.
    const readings = readingsOf(secret).map(({ text }) => text);
    for (const form of [...readings, bytes.toString("latin1"), bytes.toString("base64")]) {
      if (!isWorthHiding(form) || this.#forms.has(form)) continue;
      this.#forms.add(form);
      const hash = hashOf([0, 1, 2, 3].reduce((recent, index) => shift(recent, form, index), 0));
      this.#starts[hash >>> 3]! |= 1 << (hash & 7);
      insert(this.#root, form, 0);
    }
    return true;
  }

  /** Every occurrence, overlapping ones too. */
  find(text: string): Span[] {
    const spans: Span[] = [];
    const starts = this.#starts;
    for (let index = 0, recent = 0; index < text.length; index++) {
      recent = shift(recent, text, index);
      const hash = hashOf(recent);
      if (starts[hash >>> 3]! & (1 << (hash & 7)) && index >= 3) this.#findAt(text, index - 3, spans);
    }
    return spans;
  }

  #findAt(text: string, start: number, spans: Span[]): void {
    let branch: Branch | undefined = this.#root;
    for (let index = start; branch; branch = branch.children?.get(shapeAt(text, index++))) {
      for (const form of branch.forms) if (standsAt(form, text, start)) spans.push([start, start + form.length]);
    }
  }
}

function isWorthHiding(value: string): boolean {
  return value.length >= SHORTEST_SECRET && !NO_SECRET.test(value);
}

function shapeAt(text: string, index: number): number {
  const code = text.charCodeAt(index);
  return code < 128 ? (SHAPES[code] ?? 0) : 0;
}

/** Keeps the last four shapes in one number. */
function shift(recent: number, text: string, index: number): number {
  return (recent << 8) | shapeAt(text, index);
}

function hashOf(recent: number): number {
  return Math.imul(recent, 0x9e3779b1) >>> 13;
}

function insert(branch: Branch, form: string, depth: number): void {
  if (branch.children && form.length > depth) {
    const child = branch.children.get(shapeAt(form, depth)) ?? { forms: [] };
    branch.children.set(shapeAt(form, depth), child);
    return insert(child, form, depth + 1);
  }
  if (branch.forms.push(form) <= MOST_IN_LEAF || branch.children || depth === DEEPEST_BRANCH) return;
  branch.children = new Map();
  for (const held of branch.forms.splice(0)) insert(branch, held, depth);
}

function standsAt(form: string, text: string, start: number): boolean {
  const end = start + form.length;
  if (end > text.length) return false;
  // From the end, which is where alike secrets differ.
  for (let index = form.length - 1; index >= 0; index--) {
    const wanted = form.charCodeAt(index);
    const seen = text.charCodeAt(start + index);
    // A form's encoding writes a space as a plus.
    const alike = seen === wanted || (seen === SIGN ? shapeAt(form, index) === 0 : seen === PLUS && wanted === SPACE);
    if (!alike) return false;
  }
  if (!SHORT_WORD.test(form)) return true;
  // The password "admin" leaves "administrator" whole. One letter before it may be that of `\n` or `-p`.
  return !/[a-z]{2}/.test(text.slice(Math.max(0, start - 2), start)) && !/[a-z]/.test(text.charAt(end));
}
