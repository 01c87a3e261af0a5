import { bodyTemplate, findBodyMistake } from "../../../actions/webhook/body.ts";
import { byState, FORM, TEXT } from "../actions.ts";
import type { Draft, Item, Mapping } from "../draft.ts";
import { Fields } from "../fields.ts";
import { jsonAt } from "./read.ts";

/** The members of Kuma's payload that receivers go by. */
const PAYLOAD = `{
  "msg": "${TEXT}",
  "monitor": { "name": "{{ test.label }}" },
  "heartbeat": { "status": ${byState("0", "1")}, "msg": "${byState("{{ message }}", "{{ headline }}")}" }
}
`;

/** The variables of a custom body, which is Liquid too. A pair has the values for a failure and for a recovery. */
const VARIABLES = new Map<string, string | [string, string]>([
  ["msg", "text"],
  ["name", "test.label"],
  ["NAME", "test.label"],
  ["monitorJSON.name", "test.label"],
  ["monitorJSON.description", "test.description"],
  ["status", ["'🔴 Down'", "'✅ Up'"]],
  ["STATUS", ["'🔴 Down'", "'✅ Up'"]],
  ["heartbeatJSON.status", ["0", "1"]],
  ["heartbeatJSON.msg", ["message", "headline"]],
]);

const MARKUP = /\{\{.*?\}\}|\{%.*?%\}/gs;
/** Quoted text is matched so that it is passed over. */
const PATH = /"[^"]*"|'[^']*'|[a-z_]\w*(?:\.\w+|\[["']\w+["']\])*/gi;

export function webhook(settings: Fields, item: Item, draft: Draft): Mapping {
  const headers = new Fields(jsonAt(settings, "webhookAdditionalHeaders")).source;
  const request = requestOf(settings, headers, item, draft);
  return { type: "webhook", url: settings.required("webhookURL"), ...request, perIncident: true, selfAlerts: false };
}

function requestOf(settings: Fields, own: Mapping, { value, notes }: Item, draft: Draft): Mapping {
  const headers = Object.keys(own).length > 0 ? own : undefined;
  const format = settings.text("webhookContentType") ?? "json";
  const custom = settings.text("webhookCustomBody");
  if (settings.text("httpMethod")?.toUpperCase() === "GET") {
    notes.push("Calls the URL without Kuma's parameters. Add those that it needs, as in ?msg={{ text }}");
    return { method: "GET", headers };
  }
  if (format === "custom" && custom !== undefined) {
    const body = translated(custom);
    const type = Object.entries(own).find(([name]) => /^content-type$/i.test(name))?.[1];
    if (bodyTemplate.safeParse(body).success && !findBodyMistake(body, type?.toString())) {
      notes.push("Its body now has Watchpost's variables and wording. Try it with watchpost send-test.");
      // Kuma labels a body as a form unless it is told otherwise.
      return { headers: !type && /^[\w-]+=/.test(custom) ? { ...FORM, ...own } : headers, body };
    }
    // There is no telling where it has a secret.
    const path = draft.keepSecret(`${value.name} kuma body`, custom);
    notes.push(`Its own body could not be translated. It is kept in ${path}, to rewrite with Watchpost's variables.`);
  } else if (format !== "json") notes.push("Its own format is not carried over.");
  notes.push("Sends JSON with only msg, monitor.name, heartbeat.status and heartbeat.msg of Kuma's members.");
  return { headers, body: PAYLOAD };
}

/** A variable that Watchpost has nothing for is left as it is, and so makes the template invalid. */
function translated(source: string): string {
  const assignments = new Set<string>();
  const rename = (written: string) => {
    const path = written.replace(/\[["'](\w+)["']\]/g, ".$1");
    const ours = VARIABLES.get(path) ?? written;
    if (typeof ours === "string") return ours;
    const name = path.replace("JSON.", "_");
    assignments.add(byState(`{% assign ${name} = ${ours[0]} %}`, `{% assign ${name} = ${ours[1]} %}`));
    return name;
  };
  const body = source.replace(MARKUP, (markup) => markup.replace(PATH, rename));
  return [...assignments, body].join("");
}
