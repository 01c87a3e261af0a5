import { readingsOf } from "./escapes.ts";
import { SecretIndex, type Span } from "./secret-index.ts";

const MARK = "[redacted]";
const URL_PASSWORD = /(:\/\/[^\s/:@]{0,256}:)[^\s/]{1,1024}@/g;

// Kept for the life of the process: a secret that a reload removed can still turn up in a target's reply.
const secrets = new Set<string>();
const index = new SecretIndex();

/** From now on `redact` hides this value, however it is escaped, and its base64 form. */
export function registerSecret(secret: string): void {
  if (!secrets.has(secret) && index.add(secret)) secrets.add(secret);
}

/** Values that come and go, and so must not pile up. Their index is made when it is first needed. */
const held = new Set<{ secret: string }>();
let heldIndex: SecretIndex | undefined;

/** As `registerSecret`, until the function that it gives is called. */
export function holdSecret(secret: string): () => void {
  const entry = { secret };
  held.add(entry);
  heldIndex?.add(secret);
  return () => {
    if (held.delete(entry)) heldIndex = undefined;
  };
}

export function heldSecrets(): string[] {
  return Array.from(held, ({ secret }) => secret);
}

/** In the order of their registration, for a thread that has to redact too. */
export function knownSecrets(): string[] {
  return [...secrets];
}

/** Hides every registered secret, and the password of any URL. */
export function redact(text: string): string {
  const passing = held.size > 0 ? (heldIndex ??= indexOf(heldSecrets())) : undefined;
  return blank(text, MARK, (reading) =>
    urlPasswordsIn(reading).concat(index.find(reading), passing?.find(reading) ?? []),
  );
}

/** Hides values that are secret in this text only, such as a session's cookie. */
export function redactValues(text: string, values: string[], mark = MARK): string {
  if (values.length === 0) return text;
  const passing = indexOf(values);
  return blank(text, mark, (reading) => passing.find(reading));
}

function indexOf(values: string[]): SecretIndex {
  const made = new SecretIndex();
  for (const value of values) made.add(value);
  return made;
}

function urlPasswordsIn(text: string): Span[] {
  if (!text.includes("@")) return [];
  return Array.from(text.matchAll(URL_PASSWORD), ({ 0: all, 1: user = "", index: at }) => [
    at + user.length,
    at + all.length - 1,
  ]);
}

/** Replaces what `find` finds in any reading of the text, and leaves the rest as it was written. */
function blank(text: string, mark: string, find: (reading: string) => Span[]): string {
  const spans: Span[] = [];
  for (const reading of readingsOf(text)) {
    for (const [start, end] of find(reading.text)) spans.push([reading.origin(start), reading.origin(end)]);
  }
  let blanked = "";
  let done = 0;
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    if (start >= done) blanked += text.slice(done, start) + mark;
    done = Math.max(done, end);
  }
  return blanked + text.slice(done);
}
