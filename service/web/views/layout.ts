import type { Context } from "hono";
import { html, raw } from "hono/html";
import { redact } from "../../base/redact.ts";
import { weaknessesOf } from "../../config/access.ts";
import { isViewer, personOf } from "../access/person.ts";
import { assetPath } from "../assets.ts";
import type { Web } from "../context.ts";
import type { Content, Html } from "./format.ts";
import { button, notice, pill } from "./parts.ts";

const SECTIONS = {
  "/": "Tests",
  "/incidents": "Incidents",
  "/silences": "Silences",
  "/actions": "Actions",
  "/mail": "Mail",
  "/notices": "Notices",
  "/reports": "Reports",
};

export interface Page {
  title: string;
  body: Content;
  /** Whether it refreshes itself. */
  live?: boolean;
  /** Turns the tab's icon red. */
  alarmed?: boolean;
}

/** A page for operators: it has the navigation, and says when this process cannot be trusted. */
export function dashboard(c: Context, web: Web, section: keyof typeof SECTIONS | undefined, page: Page) {
  const links = Object.entries(SECTIONS).map(
    ([path, label]) => html`<a href="${path}" ${path === section && raw('aria-current="page"')}>${label}</a>`,
  );
  const bar = html`<nav class="sections" aria-label="Main">${links}<a href="/status">Status</a></nav>
    ${account(c)}`;
  const fault = web.engine.unready ?? web.engine.stuck;
  const warning = fault && html`<div id="fault">${notice("bad", "Watchpost is in trouble", redact(fault))}</div>`;
  // The stylesheet goes by these to hide every form from a viewer, and the fields for a name from someone who has one.
  const classes = [isViewer(c) && "viewer", personOf(c) && "named"].filter(Boolean).join(" ");
  const body = [warning, !isViewer(c) && weaknesses(web), page.body];
  return c.html(frame({ live: true, ...page, body }, bar, classes));
}

function account(c: Context): Content {
  if (!c.get("visitor")?.hasSession) return undefined;
  const person = personOf(c);
  return html`<div class="account">
    ${person && html`<span class="muted">${person}</span>`} ${isViewer(c) && pill("quiet", "Viewer")}
    ${button("/logout", "Log out", "small")}
  </div>`;
}

function weaknesses(web: Web): Content {
  const notices = weaknessesOf(web).map(({ message, fix }) => notice("bad", message, `To mend that, ${fix}`));
  return notices.length > 0 && html`<div class="stack" id="weaknesses">${notices}</div>`;
}

/** A page that needs no login, and so tells nothing beyond its own content. */
export function plainPage(c: Context, page: Page) {
  return c.html(frame(page));
}

function frame({ title, body, live, alarmed }: Page, bar?: Html, classes = ""): Html {
  const brand = html`<img src="${assetPath("icon.svg")}" alt="" width="24" height="24" />Watchpost`;
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        <title>${title} · Watchpost</title>
        <link rel="icon" href="${assetPath(alarmed ? "icon-alarmed.svg" : "icon.svg")}" />
        <link rel="stylesheet" href="${assetPath("style.css")}" />
        <script type="module" src="${assetPath("live.js")}"></script>
      </head>
      <body>
        <header class="top">
          <div class="wrap">
            <a class="skip button" href="#main">Skip to content</a>
            ${bar ? html`<a class="brand" href="/">${brand}</a>${bar}` : html`<span class="brand">${brand}</span>`}
          </div>
          <div id="offline" role="alert" hidden>This page cannot be refreshed. What you see is out of date.</div>
        </header>
        <main id="main" class="wrap ${classes}" ${live && raw("data-live")}>${body}</main>
      </body>
    </html>`;
}
