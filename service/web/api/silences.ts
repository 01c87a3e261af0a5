import { z } from "zod";
import { durationBetween, name, oneOrMany } from "../../base/config-values.ts";
import { DAY, SECOND } from "../../base/duration.ts";
import { activeSilences } from "../../store/silences.ts";
import { startSilence, stopSilence } from "../operations.ts";
import { pageOf, pageQuery, toPage } from "./paging.ts";
import { defineRoute } from "./route.ts";
import { actor, idParam, line, text, timestamp } from "./values.ts";

export const silenceAnswer = z.object({
  id: z.string(),
  tests: z.array(z.string()),
  tags: z.array(z.string()),
  reason: text,
  createdBy: text,
  createdAt: timestamp,
  endsAt: timestamp,
});

export const silenceRequest = z
  .strictObject({
    tests: oneOrMany(name).default([]).describe("Names, where * stands for any text"),
    tags: oneOrMany(name).default([]),
    for: durationBetween(SECOND, 366 * DAY).describe("How long, such as 30m or 2h"),
    reason: line(500).default(""),
    by: actor,
  })
  .refine(({ tests, tags }) => tests.length + tags.length > 0, 'Name tests or tags. The name "*" picks every test.');

export const silenceRoutes = [
  defineRoute({
    id: "listSilences",
    method: "get",
    path: "/silences",
    summary: "The silences in force",
    query: z.object(pageQuery(z.string())),
    response: pageOf(silenceAnswer),
    async handle({ query: { limit, cursor = "" } }, { database }) {
      const rest = (await activeSilences(database)).filter(({ id }) => id > cursor);
      rest.sort((a, b) => (a.id < b.id ? -1 : 1));
      return toPage(rest, limit, ({ id }) => id);
    },
  }),
  defineRoute({
    id: "createSilence",
    method: "post",
    path: "/silences",
    summary: "Keep tests quiet for a while. They still run, and what is still broken afterwards alerts",
    body: silenceRequest,
    status: 201,
    response: silenceAnswer,
    handle: ({ body }, web) => startSilence(web, body),
  }),
  defineRoute({
    id: "endSilence",
    method: "delete",
    path: "/silences/:id",
    summary: "End a silence now",
    params: idParam,
    response: silenceAnswer,
    handle: ({ params }, web) => stopSilence(web, params.id),
  }),
];
