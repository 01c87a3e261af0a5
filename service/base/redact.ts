/** Shorter values would blank ordinary words and numbers wherever they happen to occur. */
const SHORTEST_SECRET = 4;
/** Stock passwords and settings. They guard nothing, and the gaps that they left in messages would spell them out. */
const NO_SECRET = /^(true|false|null|none|https?|test|password|postgres|watchpost)$/;
const SHORT_WORD = /^[a-z]{1,8}$/;

// Kept for the life of the process: a secret that a reload removed can still turn up in a target's reply.
const secrets = new Set<string>();
const forms = new Set<string>();
let pattern: RegExp | undefined;

/** From now on `redact` hides this value, also in its URL-encoded, JSON-escaped and base64 forms. */
export function registerSecret(secret: string): void {
  if (secret.length < SHORTEST_SECRET || NO_SECRET.test(secret) || secrets.has(secret)) return;
  const bytes = Buffer.from(secret);
  secrets.add(secret);
  forms.add(secret);
  forms.add(encodeURIComponent(bytes.toString()));
  forms.add(new URLSearchParams({ "": secret }).toString().slice(1));
  forms.add(JSON.stringify(secret).slice(1, -1));
  forms.add(JSON.stringify(secret).slice(1, -1).replaceAll("/", "\\/"));
  forms.add(bytes.toString("base64"));
  pattern = undefined;
}

/** In the order of their registration, for a thread that has to redact too. */
export function knownSecrets(): string[] {
  return [...secrets];
}

/** Hides every registered secret, and the password of any URL. */
export function redact(text: string): string {
  const withoutPasswords = text.replace(/(:\/\/[^\s/:@]{0,256}:)[^\s/]{1,1024}@/g, "$1[redacted]@");
  if (secrets.size === 0) return withoutPasswords;
  pattern ??= longestFirst(forms);
  return withoutPasswords.replace(pattern, "[redacted]");
}

function longestFirst(values: Iterable<string>): RegExp {
  const sorted = [...values].sort((a, b) => b.length - a.length);
  return new RegExp(sorted.map(toPattern).join("|"), "g");
}

function toPattern(value: string): string {
  // The password "admin" leaves "administrator" whole. One letter before it may be that of `\n` or `-p`.
  if (SHORT_WORD.test(value)) return `${value}(?<![a-z]{2}${value})(?![a-z])`;
  return value.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");
}
