import type { z } from "zod";
import { routeKeys } from "../../../actions/webhook/schema.ts";
import { addresses, byState, gotify, nowAWebhook, smtpUrl, textWebhook, under } from "../actions.ts";
import { type Draft, type Item, type Mapping, Unsupported } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { hasReference } from "../references.ts";
import { inFile } from "../secrets.ts";
import { clientOf, tlsOf } from "./client.ts";
import { headersOf } from "./http.ts";
import { EVENTS } from "./webhooks/events.ts";
import { MESSENGERS, PAGING, RECIPIENT_LISTS } from "./webhooks/messengers.ts";
import { asTemplate, type Webhook } from "./webhooks/parts.ts";
import { TRACKERS } from "./webhooks/trackers.ts";

type Provider = (settings: Fields, item: Item, draft: Draft) => Mapping;

const chat =
  (type: string): Provider =>
  (settings, { notes }) => ({ type, url: settings.required("webhook-url"), ...routeOf(settings, notes) });

const textChat: Provider = (settings, { notes }) => ({
  ...textWebhook(settings.required("webhook-url"), { channel: settings.text("channel") }),
  ...routeOf(settings, notes),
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
    gotify(
      settings.required("server-url"),
      settings.required("token"),
      settings.number("priority") ?? 5,
      asTemplate(settings.text("title")),
    ),
  telegram: (settings, { notes }) => ({
    type: "telegram",
    token: settings.required("token"),
    chat: settings.required("id"),
    topic: settings.text("topic-id"),
    url: settings.text("api-url"),
    ...routeOf(settings, notes),
  }),
  ntfy: (settings) => ({
    type: "ntfy",
    url: under(settings.text("url") ?? "https://ntfy.sh", settings.required("topic")),
    token: settings.text("token"),
    priority: settings.variable("priority") ?? settings.number("priority") ?? 3,
  }),
  pagerduty: (settings) => ({ type: "pagerduty", routingKey: settings.required("integration-key") }),
  email(settings, item) {
    const from = settings.required("from");
    item.mailServer = smtpUrl({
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
  ...asWebhooks(MESSENGERS),
  ...asWebhooks(EVENTS, "with Watchpost's wording, and without the target's URL or each condition's result", {
    perIncident: true,
  }),
  ...asWebhooks(TRACKERS, "which opens an issue for each failure or reminder, and leaves closing it to you", {
    perIncident: true,
    on: "failure",
    selfAlerts: false,
  }),
};

function asWebhooks(webhooks: Record<string, Webhook>, difference?: string, keys?: Mapping): Record<string, Provider> {
  const providerOf =
    (webhook: Webhook): Provider =>
    (settings, item, draft) => {
      item.notes.push(nowAWebhook(difference));
      const request = webhook(settings, (key) => inFile(draft, item, key, settings.required(key)));
      return { type: "webhook", ...request, ...keys, ...routeOf(settings, item.notes) };
    };
  return Object.fromEntries(Object.entries(webhooks).map(([type, webhook]) => [type, providerOf(webhook)]));
}

/** The settings of each action that a provider needs: one, or one for each recipient. */
export function splitByRecipient(type: string, settings: Mapping): Mapping[] {
  const key = RECIPIENT_LISTS.get(type);
  if (!key || !Array.isArray(settings[key])) return [settings];
  // Without any, the action is still made, to be listed as left out.
  const recipients = settings[key].length > 0 ? settings[key] : [undefined];
  return recipients.map((recipient) => ({ ...settings, [key]: recipient }));
}

/** What an action would be refused for stays unread, and so is listed: the alerts matter more. */
function routeOf(settings: Fields, notes: string[]): Mapping {
  const client = settings.child("client");
  const ifAccepted = (key: string, schema: z.ZodType) =>
    hasReference(client.source[key]) || schema.safeParse(client.source[key]).success ? client.text(key) : undefined;
  return {
    timeout: ifAccepted("timeout", routeKeys.timeout),
    tls: tlsOf(client, notes),
    proxy: ifAccepted("proxy-url", routeKeys.proxy),
  };
}

export function actionFor(type: string, settings: Fields, item: Item, draft: Draft): Mapping {
  if (!Object.hasOwn(PROVIDERS, type))
    throw new Unsupported("Watchpost has no such action, but a webhook may reach it");
  clientOf(settings, item.notes);
  const action = PROVIDERS[type]!(settings, item, draft);
  item.pages = PAGING.has(type);
  item.notes.push(...settings.notesOnRest());
  return action;
}

/** Whether its receiver goes by Gatus's two states, of which only "resolved" ends an alert. */
export function hasTwoStates(type: string): boolean {
  return type === "custom" || (Object.hasOwn(EVENTS, type) && type !== "datadog");
}

function custom(settings: Fields, { notes }: Item): Mapping {
  const states = settings.child("placeholders").child("ALERT_TRIGGERED_OR_RESOLVED");
  const wordFor = (state: string) => states.text(state) ?? state;
  const own = {
    "[ALERT_TRIGGERED_OR_RESOLVED]": byState(wordFor("TRIGGERED"), wordFor("RESOLVED")),
    "[ENDPOINT_URL]": "{{ test.failures.first.check | split: ' at ' | first | split: ' ' | last }}",
  };
  const template = (text: string | undefined) => {
    if (text?.includes("[ENDPOINT_URL]"))
      notes.push("[ENDPOINT_URL] gives the address of the check that failed, as alerts show it.");
    return asTemplate(text, own);
  };

  const body = template(settings.text("body"));
  let method = settings.text("method")?.trim().toUpperCase() ?? "GET";
  if (method === "GET" && body !== undefined) {
    notes.push("Sent by POST, as Watchpost sends no body with GET.");
    method = "POST";
  }
  if (method !== "GET" && body === undefined) notes.push("Sends Watchpost's JSON, where Gatus sent no body.");
  return {
    type: "webhook",
    url: template(settings.required("url")),
    method,
    headers: headersOf(settings),
    body,
    perIncident: true,
    selfAlerts: false,
    ...routeOf(settings, notes),
  };
}
