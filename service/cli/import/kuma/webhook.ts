import { findBodyMistake } from "../../../actions/webhook/body.ts";
import { FORM } from "../actions.ts";
import type { Draft, Item, Mapping } from "../draft.ts";
import { Fields } from "../fields.ts";
import { jsonAt } from "./read.ts";
import { CODE, MSG, REASON, translate } from "./template.ts";

/** The members of Kuma's payload that receivers go by. */
const PAYLOAD = `{
  "msg": "${MSG}",
  "monitor": { "name": "{{ test.label }}" },
  "heartbeat": {% if test.warning %}null{% else %}{ "status": ${CODE}, "msg": "${REASON}" }{% endif %}
}
`;

export function webhook(settings: Fields, item: Item, draft: Draft): Mapping {
  const headers = new Fields(jsonAt(settings, "webhookAdditionalHeaders")).source;
  const url = settings.required("webhookURL");
  const request = requestOf(settings, headers, item, draft);
  item.notes.push(
    "A test that is paused or removed while it is down is sent as Down, with the status number 3 (maintenance). Take only 1 for up.",
  );
  return { type: "webhook", url, ...request, perIncident: true, selfAlerts: false };
}

function requestOf(settings: Fields, own: Mapping, { value, notes }: Item, draft: Draft): Mapping {
  const headers = Object.keys(own).length > 0 ? own : undefined;
  const format = settings.text("webhookContentType") ?? "json";
  const custom = settings.text("webhookCustomBody");
  if (settings.text("httpMethod")?.toUpperCase() === "GET") {
    notes.push("Of Kuma's parameters, it sends msg, but not heartbeat or monitor.");
    const url = settings.required("webhookURL").replace(/#.*/s, "");
    return { url: `${url}${url.includes("?") ? "&" : "?"}msg=${translate("{{ msg }}").text}`, method: "GET", headers };
  }
  if (format === "custom" && custom !== undefined) {
    const { text: body, obstacle } = translate(custom);
    const type = Object.entries(own).find(([name]) => /^content-type$/i.test(name))?.[1];
    if (!obstacle && !findBodyMistake(body, type?.toString())) {
      notes.push("Its body now has Watchpost's variables and wording. Try it with watchpost send-test.");
      // Kuma labels a body as a form unless it is told otherwise.
      return { headers: !type && /^[\w-]+=/.test(custom) ? { ...FORM, ...own } : headers, body };
    }
    // There is no telling where it has a secret.
    const path = draft.keepSecret(`${value.name} kuma body`, custom);
    const why = obstacle ?? "it does not give valid JSON";
    notes.push(`Its own body could not be translated, as ${why}. It is kept in ${path}, to rewrite.`);
  } else if (format !== "json") notes.push("Its own format is not carried over.");
  notes.push("Sends JSON with only msg, monitor.name, heartbeat.status and heartbeat.msg of Kuma's members.");
  return { headers, body: PAYLOAD };
}
