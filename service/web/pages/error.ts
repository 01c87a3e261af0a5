import { STATUS_CODES } from "node:http";
import type { ErrorHandler } from "hono";
import { html } from "hono/html";
import { isRead, wantsPage } from "../access/guards.ts";
import type { Web } from "../context.ts";
import { explain } from "../errors.ts";
import { plainPage } from "../views/layout.ts";
import { verdict } from "../views/parts.ts";
import { unsavedPage } from "./unsaved.ts";

/** A page for a browser, JSON for the API and for everyone else. */
export function answerError(web: Web): ErrorHandler {
  return (error, c) => {
    const { status, message } = explain(error, web);
    c.status(status);
    if (!wantsPage(c)) return c.json({ error: message });
    if (!isRead(c) && c.req.path !== "/login") return plainPage(c, unsavedPage(status, message, c.get("typed")));
    const outage = status === 503;
    const title = outage ? "The state of the tests is unknown" : (STATUS_CODES[status] ?? "Error");
    const body = [
      verdict(status >= 500 ? "bad" : "warn", title, message),
      !outage && html`<div class="controls"><a class="button" href="/">Go to the overview</a></div>`,
    ];
    // The page that was asked for takes this one's place as soon as it can be had.
    return plainPage(c, { title, body, live: outage, alarmed: outage });
  };
}
