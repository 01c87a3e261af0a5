import { html, raw } from "hono/html";
import type { z } from "zod";
import type { Content, Html } from "./format.ts";

/** What was typed into a form, and by field what is wrong with it. */
export interface Filled {
  typed: URLSearchParams;
  mistakes: Record<string, string | undefined>;
}

export const BLANK: Filled = { typed: new URLSearchParams(), mistakes: {} };

export function mistakesOf(error: z.ZodError | undefined): Filled["mistakes"] {
  return Object.fromEntries((error?.issues ?? []).map(({ path, message }) => [path[0], message]));
}

/** The controls of one form. `id` keeps them apart from those of the page's other forms. */
export function controlsOf(id: string, { typed, mistakes }: Filled) {
  const mistake = (name: string) =>
    mistakes[name] && html`<p class="mistake" id="${id}-${name}-mistake">${mistakes[name]}</p>`;
  const attributes = (name: string) =>
    html`id="${id}-${name}" name="${name}"
    ${mistakes[name] && html`aria-invalid="true" aria-describedby="${id}-${name}-mistake" autofocus`}`;
  const field = (label: string, name: string, control: Content) =>
    html`<div class="entry"><label for="${id}-${name}">${label}</label>${control}${mistake(name)}</div>`;
  return {
    input: (label: string, name: string, otherwise = "") =>
      field(label, name, html`<input ${attributes(name)} value="${typed.get(name) ?? otherwise}" />`),
    textarea: (label: string, name: string) =>
      field(label, name, html`<textarea ${attributes(name)} rows="3">${typed.get(name) ?? ""}</textarea>`),
    select(label: string, name: string, options: [value: string, label: string][], otherwise: string): Html {
      const chosen = typed.get(name) ?? otherwise;
      const option = ([value, text]: [string, string]) =>
        html`<option value="${value}" ${value === chosen && raw("selected")}>${text}</option>`;
      return field(
        label,
        name,
        html`<select ${attributes(name)}>
          ${options.map(option)}
        </select>`,
      );
    },
    checkboxes(label: string, name: string, options: [value: string, label: string][]): Content {
      const ticked = new Set(typed.getAll(name));
      const box = ([value, text]: [string, string]) =>
        html`<label
          ><input
            type="checkbox"
            name="${name}"
            value="${value}"
            ${ticked.has(value) && raw("checked")}
          />${text}</label
        >`;
      if (options.length === 0) return mistake(name);
      return html`<fieldset class="choices">
        <legend>${label}</legend>
        <div>${options.map(box)}</div>
        ${mistake(name)}
      </fieldset>`;
    },
  };
}
