import { unescape } from "node:querystring";
import { registerSecret } from "../base/redact.ts";
import { lastKey, type Path } from "./problem.ts";

// Finds the secrets in a config that no schema knows as such.

/** A text is cut before it is redacted, and a longer secret might never be in it whole. */
const LONGEST_SECRET = 4096;

const SECRET_NAME =
  /token|secret|passw|passphrase|credential|authorization|cookie|webhook|signature|key(?![a-z])|(?<![a-z])(pass|pwd?|auth|pat|dsn)(?![a-z])/i;
const ADDRESS_NAME = /(host|hostname|port|domain)$/i;
/** Text that a secret follows: a URL's user, a parameter such as `?token=`, or a scheme of authorization. */
const BEFORE_SECRET = /(:\/\/[^/\s]*(?=\0[^/\s]*@)|(token|key|secret|password|sig)["']?\s*[=:]\s*["']?|bearer )\0/i;
/** The variable begins a URL, or is part of its host or port. */
const IN_ORIGIN = /^([^/?#]*:\/\/)?[^/?#]*\0[^/?#@]*([/?#]|$)/;
/** Digits and letters take turns in a token, and hardly in a name such as prod-eu-west-1. */
const LOOKS_GENERATED = /^(?![/.]|.*:\/\/)(?=.*\d[a-z]+\d)\S{12,}$/i;

/** The keys whose text goes to a target, which may say it back. */
const SENT = new Set<unknown>(["headers", "body", "json", "send", "commands"]);
const FIELD = "(?:token|secret|password|passwd|pwd|passphrase|(?:api|access|routing|secret)[-_]?key)";
const SECRET_FIELD = new RegExp(`${FIELD}$`, "i");
/** As in JSON, a form, a command line, a header, XML, and the logins of Redis and POP3. */
const WRITTEN_SECRETS = [
  new RegExp(`${FIELD}["']?\\s*[=:]\\s*(?:"([^"]+)"|'([^']+)'|([^\\s"'&,;]+))`, "gi"),
  new RegExp(`${FIELD}>([^<]+)</`, "gi"),
  /(?:--password|bearer|authorization: basic) +([^\s"']+)/gi,
  /^(?:AUTH|PASS) (?:\S+ )?(\S+)\r?$/gim,
];
/** A placeholder or a shell's variable stands for a secret, and is none. */
const STAND_IN = /^\$[\w{(]|\{[{%]/;

export function looksSecret(name: string): boolean {
  return SECRET_NAME.test(name) && !ADDRESS_NAME.test(name);
}

/** Whether its name or its place makes a variable a secret. `around` is the text with `\0` for the variable. */
export function isSecretVariable(name: string, value: string, path: Path, around: string, type: unknown): boolean {
  const isTokenUrl = lastKey(path) === "tokenUrl";
  // Its names speak of tokens, but it is only an address. Reading it as a URL hides the credentials in it.
  if (isTokenUrl && IN_ORIGIN.test(around)) return false;
  const key = isTokenUrl ? "url" : (lastKey(path) ?? "");
  if (looksSecret(name) || looksSecret(key) || BEFORE_SECRET.test(around)) return true;
  if (ADDRESS_NAME.test(name) || ADDRESS_NAME.test(key)) return false;
  // Whoever knows a webhook's address can post to it.
  if (key === "url" && type === "webhook") return true;
  return (isSent(path) || (key === "url" && /\?.*\0/.test(around))) && LOOKS_GENERATED.test(value);
}

/** Hides what is marked as a credential in a text that goes to a target. */
export function hideWrittenSecrets(text: string, path: Path): void {
  if (!isSent(path)) return;
  const marked = WRITTEN_SECRETS.flatMap((form) => [...text.matchAll(form)].flatMap((match) => match.slice(1)));
  for (const value of SECRET_FIELD.test(lastKey(path) ?? "") ? [text] : marked) {
    if (!value || STAND_IN.test(value)) continue;
    hide(value);
    hide(unescape(value));
  }
}

function isSent(path: Path): boolean {
  return path.some((step) => SENT.has(step)) && !path.includes("expect");
}

export function hide(value: string): void {
  const trimmed = value.trim();
  for (let start = 0; start < trimmed.length; start += LONGEST_SECRET) {
    // The last piece reaches back, so that it is never short enough to match ordinary text.
    const end = Math.min(start + LONGEST_SECRET, trimmed.length);
    registerSecret(trimmed.slice(Math.max(0, end - LONGEST_SECRET), end));
  }
}
