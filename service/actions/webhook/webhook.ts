import { defineAction } from "../action.ts";
import { asItHappened, summarize } from "../message/summary.ts";
import { expecting } from "./answer.ts";
import { requestFor } from "./request.ts";
import { webhookSchema } from "./schema.ts";
import { deliver } from "./transport.ts";

export const webhookAction = defineAction({
  schema: webhookSchema,
  destination: ({ url, headers, body, secret }) => [url, headers, body, secret],
  ungrouped: ({ perIncident }) => perIncident,

  async perform(action, { id, alerts, at, signal }, { log, publicUrl }) {
    // A receiver that tracks incidents cannot resolve one that it never saw open.
    const summary = summarize(action.perIncident ? alerts.map(asItHappened) : alerts, publicUrl, at);
    return deliver(requestFor(action, id, summary, log), action, expecting(action.expect ?? {}), signal);
  },
});
