import type { MiddlewareHandler } from "hono";
import { html } from "hono/html";
import { isRead, wantsPage } from "../access/guards.ts";
import type { Content } from "../views/format.ts";
import type { Page } from "../views/layout.ts";
import { card, facts, verdict } from "../views/parts.ts";

declare module "hono" {
  interface ContextVariableMap {
    typed: URLSearchParams | undefined;
  }
}

const TITLE = "Nothing was saved";

/**
 * Keeps a posted form for the page that may have to say that it failed. It stands below the login, whose token must
 * never come back, and below the guard against other sites, whose forms must not be offered for sending again.
 */
export const keepTyped: MiddlewareHandler = async (c, next) => {
  if (!isRead(c) && wantsPage(c)) c.set("typed", new URLSearchParams(await c.req.text()));
  return next();
};

/** Says why a form failed, shows what was typed, and offers to send it again if that can help. */
export function unsavedPage(status: number, reason: string, typed: URLSearchParams | undefined): Page {
  const needsLogin = typed && (status === 401 || status === 403);
  const mayRetry = needsLogin || (typed && status >= 500);
  const advice = needsLogin ? " Log in, which opens a new tab, and then send it again from here." : "";
  const body = [
    verdict(status >= 500 ? "bad" : "warn", TITLE, reason + advice),
    html`<div class="controls">
      ${needsLogin && html`<a class="button primary" href="/login" target="_blank">Log in</a>`}
      ${mayRetry && sendAgain(typed, !needsLogin)}
      <a class="button" href="/">Go to the overview</a>
    </div>`,
    typed && whatWasTyped(typed),
  ];
  return { title: TITLE, body, alarmed: status === 503 };
}

/** Without an action it goes where the first one went. */
function sendAgain(typed: URLSearchParams, isPrimary: boolean): Content {
  return html`<form method="post">
    ${[...typed].map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`)}
    <button class="${isPrimary ? "primary" : ""}">Send it again</button>
  </form>`;
}

/** Not redacted: it is the sender's own, and a stranger would learn from the gaps which guesses are secrets. */
function whatWasTyped(typed: URLSearchParams): Content {
  const rows = [...typed]
    .filter(([, value]) => value.trim())
    .map(([name, value]): [string, Content] => [
      name.charAt(0).toUpperCase() + name.slice(1),
      html`<pre>${value}</pre>`,
    ]);
  return rows.length > 0 && card("What you typed", facts(rows));
}
