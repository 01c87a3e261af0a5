import { z } from "zod";
import type { Incident } from "../../alerting/incident.ts";
import { listIncidents } from "../../store/incident-reads.ts";
import { notificationsOf } from "../../store/notifications.ts";
import type { Web } from "../context.ts";
import { currentName } from "../names.ts";
import { acknowledgeIncident, incidentWithId } from "../operations.ts";
import { readStandings } from "../standings.ts";
import { instant, pageOf, pageQuery, toPage } from "./paging.ts";
import { defineRoute } from "./route.ts";
import { actor, idParam, standings, text, timestamp } from "./values.ts";

export const incidentAnswer = z.object({
  id: z.string(),
  test: z.string().describe("Starts with watchpost: for a trouble of the monitor's own"),
  title: text.optional().describe("Set for those troubles"),
  warning: z.boolean().optional().describe("Set if the test is only degraded"),
  state: z.enum(["open", "closed"]),
  since: timestamp.describe("The first failed run"),
  openedAt: timestamp,
  closedAt: timestamp.optional(),
  closeReason: z.enum(["recovered", "removed"]).optional(),
  cause: text.describe("The failure that opened it"),
  message: text.describe("The latest failure"),
  failures: z.array(
    z.object({ check: text, message: text, place: text.optional(), expected: text.optional(), seen: text.optional() }),
  ),
  flapping: z.boolean(),
  dependants: z.array(z.string()),
  acknowledgedAt: timestamp.optional(),
  acknowledgedBy: text.optional(),
  standings,
});

const notificationAnswer = z.object({
  kind: z.enum(["failure", "reminder", "recovery"]),
  action: z.string(),
  recipient: z.string().describe("Empty for an action that is not mail"),
  fallbackFor: z.string().optional(),
  status: z.enum(["pending", "sending", "sent", "failed", "skipped"]),
  queuedAt: timestamp,
  attempts: z.number(),
  attemptedAt: timestamp.optional(),
  detail: text.optional().describe("The server's answer, the error, or a command's output"),
  feedback: z.array(z.object({ step: z.string(), at: timestamp, reason: text.optional(), detail: text.optional() })),
});

export const incidentQuery = z.object({
  test: z.string().optional(),
  state: z.enum(["open", "closed"]).optional(),
  ...pageQuery(z.object({ openedAt: instant, id: z.guid() })),
});

async function describe(web: Web, incidents: Incident[]): Promise<z.input<typeof incidentAnswer>[]> {
  const open = incidents.filter(({ closedAt }) => closedAt === undefined);
  const found = await readStandings(
    web,
    open.map(({ id }) => id),
  );
  return incidents.map((incident) => ({
    ...incident,
    test: incident.test.name,
    state: incident.closedAt === undefined ? "open" : "closed",
    standings: found.get(incident.id),
  }));
}

export const incidentRoutes = [
  defineRoute({
    id: "listIncidents",
    method: "get",
    path: "/incidents",
    summary: "Incidents, newest first",
    query: incidentQuery,
    response: pageOf(incidentAnswer),
    async handle({ query: { test, state, limit, cursor } }, web) {
      const filter = { test: test && currentName(web, test), state, after: cursor, limit: limit + 1 };
      const incidents = await listIncidents(web.database, filter);
      return toPage(await describe(web, incidents), limit, ({ openedAt, id }) => ({ openedAt, id }));
    },
  }),
  defineRoute({
    id: "getIncident",
    method: "get",
    path: "/incidents/:id",
    summary: "One incident, with its notifications and what became of them",
    params: idParam,
    response: incidentAnswer.extend({ notifications: z.array(notificationAnswer) }),
    async handle({ params: { id } }, web) {
      const [incident] = await describe(web, [await incidentWithId(web, id)]);
      return { ...incident!, notifications: await notificationsOf(web.database, id) };
    },
  }),
  defineRoute({
    id: "acknowledgeIncident",
    method: "post",
    path: "/incidents/:id/acknowledge",
    summary: "Stop the reminders and escalations of an open incident",
    params: idParam,
    body: z.strictObject({ by: actor }),
    response: incidentAnswer,
    handle: async ({ params, body }, web) =>
      (await describe(web, [await acknowledgeIncident(web, params.id, body.by)]))[0]!,
  }),
];
