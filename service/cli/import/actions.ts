import { splitAddresses } from "../../mail/address.ts";
import type { Draft, Mapping } from "./draft.ts";
import { hasReference } from "./references.ts";

// Actions that both importers make.

export const TEXT = "{{ text }}";
/** An SMS is paid by its length. */
export const SHORT_TEXT = "{{ text | truncate: 300 }}";
export const FORM = { "Content-Type": "application/x-www-form-urlencoded" };

/** Why an incident ended whose test was paused or removed. One placeholder, so that all of it is escaped. */
export const UNCHECKED = "{{ headline | append: ', and may still be broken' }}";

/** `removed` is for a test that was paused or removed while it was down: its incident ends, but it is not up. */
export function byState(triggered: string, resolved: string, removed = resolved): string {
  const otherwise = `${triggered && `{% else %}${triggered}`}{% endif %}`;
  if (removed === resolved)
    return triggered === resolved ? triggered : `{% if kind == 'recovery' %}${resolved}${otherwise}`;
  const ifRemoved = removed === triggered ? "" : `{% elsif state == 'removed' %}${removed}`;
  return `{% if state == 'recovered' %}${resolved}${ifRemoved}${otherwise}`;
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

export function gotify(server: string, token: string, priority: number, title = "{{ headline }}"): Mapping {
  const body = { title, message: TEXT, priority };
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
    body: byState(jsonText(alert), jsonText({ note: TEXT })),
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
}

export function smtpUrl({ host, port, secure, user, password }: MailServer): string {
  const login = user && password ? loginOf(user, password) : "";
  return `${secure || port === "465" ? "smtps" : "smtp"}://${login}${host}:${port}`;
}

/** The mail server is a setting of the service, not of an action, so its address is kept for the operator. */
export function noteMailServers(draft: Draft): void {
  const senders = draft.actions.filter(({ mailServer }) => mailServer);
  const urls = [...new Set(senders.map(({ mailServer }) => mailServer!))];
  const choices = urls.map((url) => {
    const { name, from = "the address that alerts come from" } = senders.find((item) => item.mailServer === url)!.value;
    const filled = hasReference(url) ? ", with its variables filled in and percent-encoded" : "";
    const whose = urls.length > 1 ? ` (as for "${name}")` : "";
    return `the line in ${draft.keepSecret("smtp-url", url)}${filled}, and MAIL_FROM to ${from}${whose}`;
  });
  if (choices.length === 0) return;
  const settings = `set SMTP_URL to ${choices.join("; or to ")}`;
  draft.notes.push(
    choices.length === 1
      ? `Watchpost has one mail server for all actions: ${settings}.`
      : `Watchpost has one mail server for all actions, so choose one: ${settings}. ` +
          'The other mail actions then use it too, and their "from" may need changing to an address that it accepts.',
  );
}
