import { html } from "hono/html";
import { assetPath } from "../assets.ts";
import type { Content, Html } from "../views/format.ts";
import type { Tone } from "../views/parts.ts";
import type { Summary } from "./summary.ts";

export const ICON_COLOURS: Record<Tone, string> = {
  good: "#2fae66",
  bad: "#e0382d",
  warn: "#eba417",
  quiet: "#8a93a3",
  info: "#4a7de6",
};

/** The tab's icon is a dot in the colour of the overall state. */
export const iconOf = (colour: string) =>
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><circle cx="16" cy="16" r="13" fill="${colour}"/></svg>`;

/**
 * The owner's page: nothing in it names this product, or leads to the dashboard. Its links are relative, so that it
 * works under any host name and path.
 */
export function statusFrame({ title, description, logo, links, overall }: Summary, body: Content): Html {
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="color-scheme" content="light dark" />
        ${description && html`<meta name="description" content="${description}" />`}
        <title>${title} · ${overall.headline}</title>
        <link rel="icon" href="status/${overall.tone}.svg" />
        <link rel="alternate" type="application/atom+xml" title="${title}" href="status.atom" />
        <link rel="stylesheet" href="status${assetPath("style.css")}" />
        <script type="module" src="status${assetPath("live.js")}"></script>
      </head>
      <body class="status-page">
        <header class="top">
          <div class="wrap">
            <h1>${logo && html`<img src="${logo}" alt="" />`}${title}</h1>
            <nav aria-label="Links">
              ${links.map(({ name, url }) => html`<a href="${url}">${name}</a>`)}
              <a class="button" href="status.atom">Atom feed</a>
            </nav>
          </div>
          <div id="offline" role="alert" hidden>This page cannot be refreshed. What you see is out of date.</div>
        </header>
        <main id="main" class="wrap" data-live>${body}</main>
        <footer class="wrap"><span>Times without a zone are your own.</span><a href="status.json">JSON</a></footer>
      </body>
    </html>`;
}
