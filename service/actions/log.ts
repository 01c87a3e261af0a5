import { z } from "zod";
import { duration } from "../base/config-values.ts";
import { commonActionKeys, defineAction } from "./action.ts";
import { asItHappened, isFailing, isOver, summarize, timeOfTelling } from "./message/summary.ts";
import { renderTemplate, template } from "./message/template.ts";

export const logAction = defineAction({
  schema: z.strictObject({
    type: z.literal("log"),
    ...commonActionKeys,
    groupWait: duration.prefault("0s").describe("How long to wait before the first line"),
    groupInterval: duration.prefault("0s").describe("The least time between two batches of lines"),
    message: template.optional().describe("A Liquid template for the line"),
  }),
  destination: () => "the log",
  unattended: true,

  async perform(action, { alerts, at }, { log, publicUrl }) {
    for (const alert of alerts) {
      const summary = summarize([asItHappened(alert)], publicUrl, timeOfTelling({ alerts: [alert], at }));
      const { name, incidentId, state, kind, headline, message, duration, fallbackFor } = summary.test;
      const line = isOver(summary) ? `${headline} after ${duration}` : `${headline}: ${message}`;
      log[isFailing(summary) ? "warn" : "info"](
        { action: action.name, test: name, incident: incidentId, state, kind, fallbackFor: fallbackFor ?? undefined },
        renderTemplate(action.message, summary, log) ?? line,
      );
    }
    return {};
  },
});
