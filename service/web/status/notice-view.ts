import { html } from "hono/html";
import type { NoticeUpdate } from "../../store/status-notices.ts";
import type { Html } from "../views/format.ts";
import { NOTICE_STATUS, when } from "./words.ts";

/** The course of a notice. Its authors show only where the updates still have them. */
export function updateList(updates: (Omit<NoticeUpdate, "by"> & { by?: string })[]): Html {
  const item = ({ status, text, at, by }: (typeof updates)[number]) => {
    const [tone, label] = NOTICE_STATUS[status];
    return html`<li class="${tone}">
      <strong>${label}</strong> <span class="muted">${when(at)}${by && `, by ${by}`}</span>
      ${text && html`<p class="written">${text}</p>`}
    </li>`;
  };
  return html`<ol class="updates">
    ${updates.map(item)}
  </ol>`;
}
