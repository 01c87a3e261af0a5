import { byState, UNCHECKED } from "../../actions.ts";
import type { Mapping } from "../../draft.ts";
import type { Fields } from "../../fields.ts";
import { mapTexts } from "../../references.ts";

// What the webhooks that stand in for Gatus's providers are made of.

/** Gives the keys of a webhook action. `inFile` is for a secret that its place does not give away. */
export type Webhook = (settings: Fields, inFile: (key: string) => string) => Mapping;

export const HEADLINE = "{{ headline }}";
export const NAME = "{{ test.label }}";
export const GROUP = "{{ test.tags | first }}";
/** Gatus's `group/name`. */
export const FULL_NAME = "{{ test.tags | push: test.label | join: '/' }}";
export const DESCRIPTION = "{{ test.description }}";
export const INCIDENT = "watchpost-{{ test.incidentId }}";

/** A recovery has no errors. */
const ERRORS = byState("{{ message }}", "", UNCHECKED);
const WITHOUT_GROUP =
  "{% assign group = test.tags | first | prepend: ' (' | append: ')' %}" +
  "{% assign endpoint = test.label | remove_last: group %}";

const PLACEHOLDERS: Record<string, string> = {
  "[ALERT_DESCRIPTION]": DESCRIPTION,
  "[ENDPOINT_NAME]": NAME,
  "[ENDPOINT_GROUP]": GROUP,
  "[RESULT_ERRORS]": ERRORS,
  "[RESULT_CONDITIONS]": ERRORS,
};

/** A text with Gatus's placeholders as a template. `own` has those that only one provider knows. */
export function asTemplate(text: string | undefined, own: Record<string, string> = {}): string | undefined {
  return text?.replace(
    /\[[A-Z_]+\]|\{[a-z]+\}|\{[{%]/g,
    (found) => own[found] ?? PLACEHOLDERS[found] ?? (found.length === 2 ? `{% raw %}${found}{% endraw %}` : found),
  );
}

/** For when titles such as `api (core)` tell tests apart: a receiver's rules still go by the name that Gatus sent. */
export function withGatusNames<Action extends Mapping>(action: Action): Action {
  return mapTexts(action, (text) =>
    text.replace(/\{\{[^}]*test\.label[^}]*\}\}/g, (found) => WITHOUT_GROUP + found.replace("test.label", "endpoint")),
  );
}
