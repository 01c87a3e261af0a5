import { splitAddresses } from "../../mail/address.ts";
import type { Draft, Item, Mapping } from "./draft.ts";
import { hasReference } from "./references.ts";

// Actions that both importers make.

export const TEXT = "{{ text }}";
/** An SMS is paid by its length. */
export const SHORT_TEXT = "{{ text | truncate: 300 }}";
export const FORM = { "Content-Type": "application/x-www-form-urlencoded" };

export function byState(triggered: string, resolved: string): string {
  if (triggered === resolved) return triggered;
  return `{% if kind == 'recovery' %}${resolved}${triggered && `{% else %}${triggered}`}{% endif %}`;
}

/** The body as text, as only there can a template give `true` or `null`. The members of `unquoted` are JSON. */
export function jsonText(members: Mapping, unquoted: Record<string, string> = {}): string {
  const texts = Object.entries(members).map(([key, value]) => [key, JSON.stringify(value)]);
  const lines = [...texts, ...Object.entries(unquoted)].flatMap(([key, json]) => (json ? `  "${key}": ${json}` : []));
  return `{\n${lines.join(",\n")}\n}\n`;
}

/** For a chat that takes `{ "text": … }`. */
export function textWebhook(url: string, more: Mapping = {}): Mapping {
  return { type: "webhook", url, body: { text: TEXT, ...more } };
}

export function gotify(server: string, token: string, priority: number): Mapping {
  const body = { title: "{{ headline }}", message: TEXT, priority };
  return { type: "webhook", url: under(server, "message"), headers: { "X-Gotify-Key": token }, body };
}

export function matrix(server: string, room: string, token: string): Mapping {
  // The server drops a message whose last part of the path it has seen before.
  const transaction = "{{ test.incidentId }}-{{ kind }}-{{ 'now' | date: '%s%L' }}";
  return {
    url: under(server, `_matrix/client/v3/rooms/${encoded(room)}/send/m.room.message/${transaction}`),
    method: "PUT",
    headers: bearer(token),
    body: { msgtype: "m.text", body: TEXT },
  };
}

/** `priority` may be a template that chooses among several. */
export function pushover(token: string, user: string, priority: string, more: Mapping): Mapping {
  // An emergency is refused without these.
  const repeats = priority.includes("2") && { retry: 60, expire: 3600 };
  return {
    url: "https://api.pushover.net/1/messages.json",
    headers: FORM,
    body: { token, user, message: "{{ text | truncate: 1024 }}", priority, ...repeats, ...more },
  };
}

/** A recovery closes the alert that has its `alias`. */
export function opsgenie(host: string, key: string, alias: string, more: Mapping): Mapping {
  const alert = { message: "{{ headline | truncate: 130 }}", description: TEXT, alias, ...more };
  return {
    url: `https://${host}/v2/alerts${byState("", `/${alias}/close?identifierType=alias`)}`,
    headers: { Authorization: `GenieKey ${key}` },
    body: byState(jsonText(alert), jsonText({ note: "{{ headline }}" })),
    perIncident: true,
  };
}

export function bearer(token: string): Mapping {
  return { Authorization: `Bearer ${token}` };
}

/** The note on an action that stands in for a provider. */
export const nowAWebhook = (difference = "with Watchpost's wording") =>
  `Is now a webhook, ${difference}. Try it with watchpost send-test.`;

export function under(base: string, path: string): string {
  return `${base.replace(/\/+$/, "")}/${path}`;
}

/** For a part of an address. What a variable holds is left to the operator. */
export function encoded(text: string): string {
  return hasReference(text) ? text : encodeURIComponent(text);
}

export function loginOf(user: string, password: string): string {
  return `${encoded(user)}:${encoded(password)}@`;
}

export function addresses(...lists: (string | undefined)[]): string[] {
  return lists.flatMap((list) => splitAddresses(list ?? ""));
}

interface MailServer {
  host: string;
  port: string;
  secure?: boolean | undefined;
  user: string | undefined;
  password: string | undefined;
  from: string | undefined;
}

/** The mail server is a setting of the service, not of an action, so its address is kept for the operator. */
export function noteMailServer(draft: Draft, item: Item, server: MailServer): void {
  const { host, port, secure, user, password, from = "the address that alerts come from" } = server;
  const login = user && password ? loginOf(user, password) : "";
  const url = `${secure || port === "465" ? "smtps" : "smtp"}://${login}${host}:${port}`;
  const path = draft.keepSecret("smtp-url", url);
  const filled = hasReference(url) ? ", with its variables filled in and percent-encoded" : "";
  item.notes.push(
    `Watchpost has one mail server for all actions: set SMTP_URL to the line in ${path}${filled}, and MAIL_FROM to ${from}.`,
  );
}
