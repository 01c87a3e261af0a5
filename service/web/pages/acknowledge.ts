import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { verifyAcknowledgeLink } from "../../alerting/acknowledge-link.ts";
import { WARNING } from "../../alerting/warning.ts";
import { redact } from "../../base/redact.ts";
import { type OpenIncident, openIncidents } from "../../store/incident-reads.ts";
import { acknowledge } from "../../store/incidents.ts";
import { findDelivery } from "../../store/notifications.ts";
import { personOf } from "../access/person.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { count, type Html, number, span } from "../views/format.ts";
import { plainPage } from "../views/layout.ts";
import { pill, verdict } from "../views/parts.ts";

const INCIDENTS_LISTED = 50;

/** The link in an alert. Mail scanners and the previews of chat programs open links, so only the button on its page changes anything. */
export function acknowledgeRoutes(web: Web): Hono {
  return new Hono()
    .get("/ack/:id/:proof", async (c) => {
      const { by, incidentIds } = await deliveryOfLink(c, web);
      const told = new Set(incidentIds);
      const open = (await openIncidents(web.database)).filter(({ id }) => told.has(id));
      return plainPage(
        c,
        confirmation(
          open.map((incident) => titled(incident, web)),
          by,
        ),
      );
    })
    .post(async (c) => {
      const { by, incidentIds } = await deliveryOfLink(c, web);
      await acknowledge(web.database, incidentIds, by);
      web.engine.refresh();
      return c.redirect(c.req.path, 303);
    });
}

async function deliveryOfLink(c: Context, { database }: Web) {
  const { id = "", proof = "" } = c.req.param();
  const delivery = await findDelivery(database, id);
  const validity = delivery ? verifyAcknowledgeLink(id, delivery.replyToken, proof) : "forged";
  if (validity === "expired") throw refusal(410, "This link has expired. Use a newer alert's, or the dashboard.");
  if (!delivery || validity === "forged") throw refusal(404, "This link is not valid. Is it complete?");
  // Anyone in a channel may have followed the link.
  return { ...delivery, by: personOf(c) ?? (delivery.recipient || `a reader of ${delivery.action}`) };
}

/** As the alert called it. */
function titled(incident: OpenIncident, { engine }: Web): OpenIncident {
  const name = incident.name.replace(WARNING, "");
  return { ...incident, title: incident.title ?? engine.setup.tests.get(name)?.title ?? name };
}

function confirmation(open: OpenIncident[], by: string) {
  const waiting = open.filter(({ acknowledgedBy }) => !acknowledgedBy).length;
  if (open.length === 0)
    return { title: "It is over", body: verdict("good", "It is over", "Nothing needs acknowledging.") };
  if (waiting === 0) {
    const body = [verdict("info", "Acknowledged", "Reminders and escalations have stopped."), list(open)];
    return { title: "Acknowledged", body };
  }
  const title = `Acknowledge ${waiting === 1 ? "this incident" : count(waiting, "incident")}?`;
  const body = [
    verdict("bad", title, "This stops reminders and escalations. You will still hear of the recovery."),
    html`<form class="controls" method="post"><button class="primary">Acknowledge as ${by}</button></form>`,
    list(open),
  ];
  return { title, body };
}

function list(open: OpenIncident[]): Html {
  const items = open.slice(0, INCIDENTS_LISTED).map(
    ({ id, title = "", since, acknowledgedBy }) =>
      html`<li>
        <a href="/incidents/${id}">${redact(title)}</a>
        <span class="muted">for ${span(Date.now() - since)}</span>
        ${acknowledgedBy ? pill("info", `Acknowledged by ${redact(acknowledgedBy)}`) : pill("bad", "Open")}
      </li>`,
  );
  const more = open.length - items.length;
  return html`<ul class="card runs">
    ${items}${more > 0 && html`<li>and ${number(more)} more</li>`}
  </ul>`;
}
