import { template } from "../../../actions/message/template.ts";
import { byState, TEXT, UNCHECKED } from "../actions.ts";
import type { Fields } from "../fields.ts";

// Kuma's templates are Liquid too, with other variables.

/** Kuma's down, up and maintenance. */
const CODES = ["0", "1", "3"] as const;
export const CODE = byState(...CODES);
/** As in Kuma's `msg`, whatever is not up is down. */
const STATUS = byState("🔴 Down", "✅ Up", "🔴 Down");
export const REASON = byState("{{ message }}", "{{ headline }}", UNCHECKED);
/** Kuma's notice of an expiry has no status, and no heartbeat. */
export const MSG = `{% if test.warning %}${TEXT}{% else %}[{{ test.label }}] [${STATUS}] ${REASON}{% endif %}`;

const RENAMED = new Map([
  ["name", "test.label"],
  ["NAME", "test.label"],
  ["monitorJSON.name", "test.label"],
  ["monitorJSON.description", "test.description"],
]);

const capture = (name: string, text: string) => `{% capture ${name} %}${text}{% endcapture %}`;
const assignCode = (code: string) => `{% assign heartbeat_status = ${code} %}`;

/** Each is set at the start of a template that uses it, with `_` for `JSON.`. */
const DEFINED = new Map([
  ["msg", capture("msg", MSG)],
  ["status", capture("status", STATUS)],
  ["STATUS", capture("STATUS", STATUS)],
  ["heartbeatJSON.status", byState(assignCode(CODES[0]), assignCode(CODES[1]), assignCode(CODES[2]))],
  ["heartbeatJSON.msg", capture("heartbeat_msg", REASON)],
]);

/** A condition may ask whether these are there, though they cannot be written out whole. */
const GUARDS = new Map([
  ["heartbeatJSON", "{% unless test.warning %}{% assign heartbeatJSON = true %}{% endunless %}"],
  ["monitorJSON", "{% unless test.warning %}{% assign monitorJSON = true %}{% endunless %}"],
]);

const MARKUP = /\{\{.*?\}\}|\{%.*?%\}/gs;
const CONDITION = /^\{%-?\s*(if|elsif|unless)\b/;
/** Quoted text is matched so that it is passed over. */
const PATH = /"[^"]*"|'[^']*'|[a-z_]\w*(?:\.\w+|\[["']\w+["']\])*/gi;
const OF_KUMA = /^(monitorJSON|heartbeatJSON|hostnameOrURL|HOSTNAME_OR_URL)\b/;

/** The template with Watchpost's variables, and what keeps it from being used. That quotes none of its text. */
export function translate(source: string): { text: string; obstacle: string | undefined } {
  const definitions = new Set<string>();
  const unknown = new Set<string>();
  const rename = (written: string, markup: string) => {
    const path = written.replace(/\[["'](\w+)["']\]/g, ".$1");
    const definition = DEFINED.get(path) ?? (CONDITION.test(markup) ? GUARDS.get(path) : undefined);
    if (definition) {
      definitions.add(definition);
      return path.replace("JSON.", "_");
    }
    if (OF_KUMA.test(path) && !RENAMED.has(path)) unknown.add(path);
    return RENAMED.get(path) ?? written;
  };
  const renamed = source.replace(MARKUP, (markup) => markup.replace(PATH, (path) => rename(path, markup)));
  const text = [...definitions, renamed].join("");
  const mistake = template.safeParse(text).error?.issues[0]?.message;
  const missing = [...unknown].join(", ") || mistake?.match(/unknown variable "([\w.]+)"/)?.[1];
  return {
    text,
    obstacle: missing ? `Watchpost has nothing for ${missing}` : mistake && "Watchpost refuses its Liquid",
  };
}

/** Kuma's subject is for one monitor that is down or up. Other mail has the headline. */
export function subjectOf(settings: Fields, notes: string[]): string | undefined {
  const source = settings.text("customSubject")?.trim();
  if (!source) return undefined;
  const { text, obstacle } = translate(source);
  if (obstacle) return void notes.push(`Its own subject is not carried over, as ${obstacle}.`);
  return `{% if count > 1 or test.warning or test.title or state == 'removed' %}{{ headline }}{% else %}${text}{% endif %}`;
}
