import { html } from "hono/html";
import { redact } from "../../base/redact.ts";
import { unreportedFailures } from "../../store/notifications.ts";
import type { Web } from "../context.ts";
import type { Content } from "./format.ts";
import { notice } from "./parts.ts";

/** For the overview: the routes that are failing now, until a trouble of the monitor's own says so. */
export async function routeNotices({ database, engine }: Web): Promise<Content> {
  const failing = (await unreportedFailures(database)).filter(({ action }) => engine.setup.routing.channel(action));
  if (failing.length === 0) return undefined;
  const notices = failing.map(({ action, error }) =>
    notice(
      "bad",
      html`<a href="/actions">Alerts through ${action} are failing, and are being retried</a>`,
      redact(error),
    ),
  );
  return html`<div class="stack" id="failing-routes">${notices}</div>`;
}
