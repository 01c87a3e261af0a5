import { html } from "hono/html";
import type { Incident } from "../../alerting/incident.ts";
import { redact } from "../../base/redact.ts";
import { type Html, moment, span } from "./format.ts";
import { pill, table, type Tone } from "./parts.ts";

export function incidentState(incident: Incident): [Tone, string] {
  const { closedAt, closeReason, acknowledgedBy, title, warning, paused } = incident;
  if (warning) return closedAt === undefined ? ["warn", "Warning"] : ["quiet", "Past warning"];
  if (closedAt === undefined) return ["bad", acknowledgedBy ? "Acknowledged" : "Open"];
  if (closeReason === "removed") return ["quiet", paused ? "Paused" : "Removed"];
  return ["good", title ? "Resolved" : "Recovered"];
}

export const lengthOf = ({ since, closedAt }: Incident) => span((closedAt ?? Date.now()) - since);

/** Without `subjectOf` it does not say what each is about. */
export function incidentTable(incidents: Incident[], subjectOf?: (incident: Incident) => string): Html {
  const rows = incidents.map((incident) => {
    const { id, since, cause } = incident;
    const link = (label: Html | string) => html`<a href="/incidents/${id}">${label}</a>`;
    return [
      ...(subjectOf ? [link(subjectOf(incident)), moment(since)] : [link(moment(since))]),
      pill(...incidentState(incident)),
      html`<span class="whole">${lengthOf(incident)}</span>`,
      html`<span class="brief muted">${redact(cause)}</span>`,
    ];
  });
  return table([...(subjectOf ? ["What"] : []), "Began", "State", "Length", "Cause"], rows, "No incidents.");
}
