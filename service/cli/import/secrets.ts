import { looksSecret } from "../../config/secrets.ts";
import type { Draft, Item, Section } from "./draft.ts";
import { hasReference, mapTexts, reference } from "./references.ts";

const SECRET_KEYS = new Set([
  "password",
  "token",
  "bearer",
  "clientSecret",
  "key",
  "privateKey",
  "routingKey",
  "connectionString",
]);
/** No secret, but too long to read past. */
const PEM_KEYS = new Set(["ca", "cert"]);
/** Their text goes to a target, and may have a secret in it. */
const SENT_KEYS = new Set(["url", "tokenUrl", "proxy", "headers", "body", "json", "send", "command", "commands"]);

/** A word of a shell command, without its quotes. */
const ARGUMENT = String.raw`["']?(?<value>(?<=')[^']+|(?<=")[^"]+|[^\s"'-][^\s"';|&]*)`;
/** What comes before a password on a command line. */
const PASSWORD_OPTIONS = [
  String.raw`--(?<name>[\w-]+) +`,
  String.raw`\b(?:mysql|mariadb)[^|;&\n]*? -p`,
  String.raw`\b(?:sshpass|mongo|docker login)[^|;&\n]*? -p *`,
  String.raw`\b(?:redis|valkey)-cli[^|;&\n]*? -a +`,
  String.raw`\bcurl[^|;&\n]*? (?:-u|--user) *["']?[^\s:]+:`,
];

/** Each finds `value`, which is a secret if there is no `name`, or if that says so. */
const SECRETS_IN_TEXT = [
  /:\/\/[^/\s:]*:(?!\d+[/?#])(?<value>[^\s"]+)@/dg,
  /"(?<name>[\w-]+)"\s*:\s*"(?<value>(?:[^"\\]|\\.)+)"/dg,
  /(?<![\w-])(?<name>[\w-]+)\s*[=:]\s*(?<quote>["'])(?<value>[^"']+)\k<quote>/dg,
  /(?<![\w-])(?<name>[\w-]+)=(?<value>[^\s&#"']+)/dg,
  /<(?<name>[\w:-]+)>(?<value>[^<]+)<\//dg,
  /^(?:AUTH|PASS) (?:\S+ )?(?<value>\S+)/dgim,
  /\bBearer (?<value>[^\s"']+)/dg,
  // With a short value, these are more likely a status or a page.
  /[?&](?:code|sig|p|k)=(?<value>[^\s&#"']{6,})/dgi,
  ...PASSWORD_OPTIONS.map((option) => new RegExp(option + ARGUMENT, "dg")),
];
/** In a token, digits and letters take turns. */
const GENERATED_IN_URL = /(?<=[^/]\/|[=:])(?<value>(?=[\w-]*\d[a-z]+\d)[\w-]{20,}(?:=|%3D){0,2})(?=$|[/?&#])/dgi;

/** Moves an item's secrets into files. A variable stays a variable. */
export function moveSecrets(draft: Draft, section: Section, item: Item): void {
  item.value = mapTexts(item.value, (text, keys) => {
    const key = keys.at(-1)!;
    const move = (secret: string, label = key) => inFile(draft, item, label, secret);

    if (keys.includes("expect") || keys.includes("save")) return text;
    if (SECRET_KEYS.has(key) || PEM_KEYS.has(key)) return move(text);
    // Whoever knows the address of a chat or a webhook can post to it.
    if (section === "actions" && keys.join() === "url" && !hasReference(text)) return move(text);
    if (!keys.some((each) => SENT_KEYS.has(each))) return text;
    if (!SENT_KEYS.has(key) && looksSecret(key) && !isTemplate(text)) {
      return text.replace(/^((?:Bearer|Basic|Token) +)?(.*)$/is, (_, scheme = "", rest: string) => scheme + move(rest));
    }
    const forms = key === "url" ? [...SECRETS_IN_TEXT, GENERATED_IN_URL] : SECRETS_IN_TEXT;
    return forms.reduce((rest, form) => moveMatches(rest, form, move), text);
  });
}

/** What to write in the secret's place. */
export function inFile(draft: Draft, item: Item, label: string, secret: string): string {
  if (hasReference(secret) || secret.trim() === "") return secret;
  return reference(`file:${draft.keepSecret(`${item.value.name} ${label}`, secret)}`);
}

function moveMatches(text: string, form: RegExp, move: (secret: string, label?: string) => string): string {
  let result = text;
  for (const { groups, indices } of [...text.matchAll(form)].reverse()) {
    const { name, value = "" } = groups!;
    if ((name && !looksSecret(name)) || isTemplate(value)) continue;
    const [start, end] = indices!.groups!.value!;
    result = result.slice(0, start) + move(value, name ?? "secret") + result.slice(end);
  }
  return result;
}

function isTemplate(text: string): boolean {
  return /\{[{%]/.test(text);
}
