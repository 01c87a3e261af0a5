import { defineAction } from "../action.ts";
import { asItHappened, summarize, summarizeDelivery, timeOfTelling } from "../message/summary.ts";
import { testAlert } from "../message/test-alert.ts";
import { expecting } from "./answer.ts";
import { requestFor, urlFor } from "./request.ts";
import { type Webhook, webhookSchema } from "./schema.ts";
import { deliver, reach } from "./transport.ts";

/** No placeholder can choose the server, so any alert will do to find it. */
const sampleUrl = (action: Webhook) => urlFor(action, summarize([testAlert(action.name)]));

export const webhookAction = defineAction({
  schema: webhookSchema,
  destination: ({ url, headers, body, secret }) => [url, headers, body, secret],
  ungrouped: ({ perIncident }) => perIncident,
  server: (action) => sampleUrl(action).authority,
  probe: (action, scope) => reach(sampleUrl(action), action, scope),

  async perform(action, delivery, { log, publicUrl }) {
    const { id, alerts, signal } = delivery;
    // A receiver that tracks incidents cannot resolve one that it never saw open.
    const summary = summarizeDelivery(
      action.perIncident ? { ...delivery, alerts: alerts.map(asItHappened), at: timeOfTelling(delivery) } : delivery,
      publicUrl,
    );
    return deliver(requestFor(action, id, summary, log), action, expecting(action.expect ?? {}), signal);
  },
});
