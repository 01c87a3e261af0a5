import { splitAddresses } from "../../mail/address.ts";
import type { Draft, Item, Mapping } from "./draft.ts";
import { hasReference } from "./references.ts";

// Actions that both importers make.

export const TEXT = "{{ headline }}: {{ message }}";
/** Pushover takes 1,024 characters, and an SMS is paid by its length. */
export const SHORT_TEXT = "{{ headline | append: ': ' | append: message | truncate: 300 }}";
export const FORM = { "Content-Type": "application/x-www-form-urlencoded" };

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
    body: { token, user, message: SHORT_TEXT, priority, ...repeats, ...more },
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
}

/** The mail server is a setting of the service, not of an action, so its address is kept for the operator. */
export function noteMailServer(draft: Draft, item: Item, { host, port, secure, user, password }: MailServer): void {
  const login = user && password ? loginOf(user, password) : "";
  const url = `${secure || port === "465" ? "smtps" : "smtp"}://${login}${host}:${port}`;
  const path = draft.keepSecret("smtp-url", url);
  const filled = hasReference(url) ? ", with its variables filled in and percent-encoded" : "";
  item.notes.push(`Watchpost has one mail server for all actions: set SMTP_URL to the line in ${path}${filled}.`);
}
