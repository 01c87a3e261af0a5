import type { Mapping } from "../../draft.ts";
import type { Fields } from "../../fields.ts";

// What the webhooks that stand in for Gatus's providers are made of.

/** Gives the keys of a webhook action. `inFile` is for a secret that its place does not give away. */
export type Webhook = (settings: Fields, inFile: (key: string) => string) => Mapping;

export const HEADLINE = "{{ headline }}";
export const MESSAGE = "{{ message }}";
export const NAME = "{{ test.label }}";
export const GROUP = "{{ test.tags | first }}";
/** Gatus's `group/name`. */
export const FULL_NAME = "{{ test.tags | push: test.label | join: '/' }}";
export const DESCRIPTION = "{{ test.description }}";
export const INCIDENT = "watchpost-{{ test.incidentId }}";

const PLACEHOLDERS: Record<string, string> = {
  "[ALERT_DESCRIPTION]": DESCRIPTION,
  "[ENDPOINT_NAME]": NAME,
  "[ENDPOINT_GROUP]": GROUP,
  "[RESULT_ERRORS]": MESSAGE,
  "[RESULT_CONDITIONS]": MESSAGE,
};

/** A text with Gatus's placeholders as a template. `own` has those that only one provider knows. */
export function asTemplate(text: string | undefined, own: Record<string, string> = {}): string | undefined {
  return text?.replace(
    /\[[A-Z_]+\]|\{[a-z]+\}|\{[{%]/g,
    (found) => own[found] ?? PLACEHOLDERS[found] ?? (found.length === 2 ? `{% raw %}${found}{% endraw %}` : found),
  );
}

export function byState(triggered: string, resolved: string): string {
  if (triggered === resolved) return triggered;
  return `{% if kind == 'recovery' %}${resolved}${triggered && `{% else %}${triggered}`}{% endif %}`;
}

/** The body as text, as only there can a template give `true` or `null`. The members of `unquoted` are JSON. */
export function jsonText(members: Mapping, unquoted: Record<string, string>): string {
  const texts = Object.entries(members).map(([key, value]) => [key, JSON.stringify(value)]);
  const lines = [...texts, ...Object.entries(unquoted)].flatMap(([key, json]) => (json ? `  "${key}": ${json}` : []));
  return `{\n${lines.join(",\n")}\n}\n`;
}
