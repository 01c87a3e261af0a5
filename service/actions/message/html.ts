import type { Finding, Layout, Row, Section } from "./layout.ts";
import type { State } from "./summary.ts";

/** Dark enough for white text, and bright enough to show on a dark page. */
export const STATE_COLOURS: Record<State, string> = {
  down: "#c62828",
  flapping: "#a85a00",
  degraded: "#a85a00",
  recovered: "#1b7a3d",
  removed: "#5f6b7a",
  received: "#2458c5",
  test: "#2458c5",
};

// Styles are inline because many mail programs drop a style sheet. Text takes the reader's own colours and the greys
// are translucent, so light and dark need no rules of their own.
const PAGE =
  "max-width:600px;margin:0 auto;font:16px/1.45 -apple-system,'Segoe UI',Roboto,Helvetica,Arial,sans-serif;" +
  "word-break:break-word;overflow-wrap:anywhere";
const PANEL = "margin:12px 0;padding:10px 12px;border-radius:6px;background:rgba(128,128,128,.14)";
const LABEL =
  "padding:2px 12px 2px 0;text-align:left;vertical-align:top;font-weight:400;white-space:nowrap;opacity:.72";
const CODE = "font:14px/1.6 ui-monospace,Menlo,Consolas,monospace";

export function alertHtml({ state, headline, preview, sections, others, acknowledgeUrl, footer }: Layout): string {
  const banner = `margin:0;padding:14px 16px;border-radius:6px;font-size:20px;color:#fff;background:${STATE_COLOURS[state]}`;
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width,initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${escapeHtml(headline)}</title>
</head>
<body style="margin:0;padding:12px">
<div style="display:none">${escapeHtml(preview)}</div>
<div style="${PAGE}">
<h1 style="${banner}">${escapeHtml(headline)}</h1>
${sections.map(section).join("\n")}
${others.map(([label, names]) => `${heading(label, "rgba(128,128,128,.6)")}${paragraph(names)}`).join("\n")}
${acknowledgeUrl ? button(acknowledgeUrl, "Acknowledge") : ""}
${footer ? paragraph(footer) : ""}
</div>
</body>
</html>
`;
}

export function escapeHtml(text: string): string {
  const entities: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };
  return text.replace(/[&<>"']|[^\P{Cc}\n]/gu, (character) => entities[character] ?? " ");
}

function section({ state, heading: title, notes, findings, causes, facts, link }: Section): string {
  return [
    title ? heading(title, STATE_COLOURS[state]) : "",
    ...notes.map(paragraph),
    ...findings.map(finding),
    `<div style="margin:12px 0">${table([...causes, ...facts], "")}</div>`,
    link ? button(link.url, link.label) : "",
  ].join("\n");
}

function finding({ check, text, comparison }: Finding): string {
  const source = check ? `<div style="font-size:14px;opacity:.72">${escapeHtml(check)}</div>` : "";
  return `<div style="${PANEL}">${source}<div style="font-weight:600">${escapeHtml(text)}</div>${table(comparison, CODE)}</div>`;
}

function table(rows: Row[], valueStyle: string): string {
  if (rows.length === 0) return "";
  const cells = rows.map(
    ([label, value]) =>
      `<tr><th scope="row" style="${LABEL}">${escapeHtml(label)}</th>` +
      `<td style="padding:2px 0;${valueStyle}">${escapeHtml(value)}</td></tr>`,
  );
  return `<table style="border-collapse:collapse;font-size:15px">${cells.join("\n")}</table>`;
}

function heading(text: string, colour: string): string {
  const style = `margin:24px 0 0;padding-left:10px;border-left:4px solid ${colour};font-size:17px`;
  return `<h2 style="${style}">${escapeHtml(text)}</h2>`;
}

function paragraph(text: string): string {
  return `<p style="margin:12px 0">${escapeHtml(text)}</p>`;
}

function button(url: string, label: string): string {
  const style =
    "display:inline-block;padding:10px 16px;border-radius:6px;color:#fff;background:#2458c5;text-decoration:none";
  return `<p style="margin:12px 0"><a href="${escapeHtml(url)}" style="${style}">${label}</a></p>`;
}
