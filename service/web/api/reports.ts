import { z } from "zod";
import { timeZone } from "../../config/time-values.ts";
import { readReport } from "../reports/report.ts";
import { defineRoute } from "./route.ts";
import { text, timestamp } from "./values.ts";

export const reportQuery = z.object({
  month: z
    .string()
    .trim()
    .regex(/^2\d{3}-(0[1-9]|1[0-2])$/, "expected a year and a month, such as 2026-11")
    .optional()
    .describe("Such as 2026-11. Default: this month so far"),
  timezone: timeZone.optional().describe("The zone in which the month begins and ends. Default: the status page's"),
});

const figures = z.object({
  name: z.string(),
  title: text.optional(),
  availability: z.number().optional().describe("The share of the monitored time that it was up, from 0 to 1"),
  monitoredMs: z.number().describe("The time in which it was known to be up or down, outside maintenance"),
  downMs: z.number(),
  maintenanceMs: z.number(),
  incidents: z.number().describe("Those that began in the month, unless maintenance covered them whole"),
  acknowledged: z.number().describe("How many of them were acknowledged"),
  meanTimeToAcknowledgeMs: z.number().optional().describe("From an incident's opening to its first acknowledgement"),
});

export const reportAnswer = z.object({
  month: z.string(),
  timezone: z.string(),
  from: timestamp,
  to: timestamp,
  begun: z.boolean().describe("Whether the month has begun"),
  complete: z.boolean().describe("Whether the month is over"),
  tests: z.array(figures),
  tags: z.array(figures).describe("Each summed over the tests that have the tag now"),
});

export const reportRoutes = [
  defineRoute({
    id: "getReport",
    method: "get",
    path: "/report",
    summary: "Availability, downtime and incidents in a calendar month, for each test and tag",
    query: reportQuery,
    response: reportAnswer,
    handle: ({ query }, web) => readReport(web, query),
  }),
];
