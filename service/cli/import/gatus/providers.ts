import { addresses, gotify, noteMailServer, textWebhook, under } from "../actions.ts";
import { type Draft, type Item, type Mapping, Unsupported } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { clientOf, tlsOf } from "./client.ts";
import { headersOf } from "./http.ts";

type Provider = (settings: Fields, item: Item, draft: Draft) => Mapping;

const chat = (type: string) => (settings: Fields) => ({ type, url: settings.required("webhook-url") });

const textChat: Provider = (settings, { notes }) => ({
  ...textWebhook(settings.required("webhook-url"), { channel: settings.text("channel") }),
  tls: tlsOf(settings.child("client"), notes),
});

const PROVIDERS: Record<string, Provider> = {
  slack: chat("slack"),
  discord: chat("discord"),
  teams: chat("teams"),
  "teams-workflows": chat("teams"),
  mattermost: textChat,
  googlechat: textChat,
  rocketchat: textChat,
  gotify: (settings) =>
    gotify(settings.required("server-url"), settings.required("token"), settings.number("priority") ?? 5),
  telegram: (settings) => ({
    type: "telegram",
    token: settings.required("token"),
    chat: settings.required("id"),
    topic: settings.text("topic-id"),
    url: settings.text("api-url"),
  }),
  ntfy: (settings) => ({
    type: "ntfy",
    url: under(settings.text("url") ?? "https://ntfy.sh", settings.required("topic")),
    token: settings.text("token"),
    priority: settings.variable("priority") ?? settings.number("priority") ?? 3,
  }),
  pagerduty: (settings) => ({ type: "pagerduty", routingKey: settings.required("integration-key") }),
  email(settings, item, draft) {
    const from = settings.required("from");
    noteMailServer(draft, item, {
      host: settings.required("host"),
      port: settings.required("port"),
      user: settings.text("username") ?? from,
      password: settings.text("password"),
    });
    return { type: "email", from, to: addresses(settings.required("to")) };
  },
  "aws-ses"(settings, { notes }) {
    settings.ignore("access-key-id", "secret-access-key");
    notes.push(`Set SES_REGION to ${settings.text("region") ?? "the region"}, and AWS's variables for the access key.`);
    return { type: "ses2", from: settings.required("from"), to: addresses(settings.required("to")) };
  },
  custom,
};

export function actionFor(type: string, settings: Fields, item: Item, draft: Draft): Mapping {
  if (!Object.hasOwn(PROVIDERS, type))
    throw new Unsupported("Watchpost has no such action, but a webhook may reach it");
  clientOf(settings, item.notes);
  const action = PROVIDERS[type]!(settings, item, draft);
  item.notes.push(...settings.notesOnRest());
  return action;
}

function custom(settings: Fields, { notes }: Item): Mapping {
  const states = settings.child("placeholders").child("ALERT_TRIGGERED_OR_RESOLVED");
  const [triggered, resolved] = ["TRIGGERED", "RESOLVED"].map((state) => states.text(state) ?? state);
  const liquid = new Map([
    ["[ALERT_TRIGGERED_OR_RESOLVED]", `{% if kind == 'recovery' %}${resolved}{% else %}${triggered}{% endif %}`],
    ["[ALERT_DESCRIPTION]", "{{ test.description }}"],
    ["[ENDPOINT_NAME]", "{{ test.name }}"],
    ["[ENDPOINT_GROUP]", "{{ test.tags | first }}"],
    ["[ENDPOINT_URL]", "{{ url }}"],
    ["[RESULT_ERRORS]", "{{ message }}"],
    ["[RESULT_CONDITIONS]", "{{ message }}"],
  ]);
  const template = (text: string | undefined) =>
    text?.replace(/\[[A-Z_]+\]|\{[{%]/g, (found) => {
      if (found === "[ENDPOINT_URL]") notes.push(`${found} now gives the address of the incident's page.`);
      return found.startsWith("{") ? `{% raw %}${found}{% endraw %}` : (liquid.get(found) ?? found);
    });

  const body = template(settings.text("body"));
  let method = settings.text("method")?.trim().toUpperCase() ?? "GET";
  if (method === "GET" && body !== undefined) {
    notes.push("Sent by POST, as Watchpost sends no body with GET.");
    method = "POST";
  }
  if (method !== "GET" && body === undefined) notes.push("Sends Watchpost's JSON, where Gatus sent no body.");
  const client = settings.child("client");
  return {
    type: "webhook",
    url: template(settings.required("url")),
    method,
    headers: headersOf(settings),
    body,
    perIncident: true,
    timeout: client.text("timeout"),
    tls: tlsOf(client, notes),
    proxy: client.text("proxy-url"),
  };
}
