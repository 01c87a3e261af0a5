import type { Delivery } from "../actions/action.ts";
import type { Alert } from "../alerting/incident.ts";
import { cleanText } from "../base/clean-text.ts";
import { DeliveryError, type Receipt } from "../base/delivery.ts";
import { messageOf } from "../base/errors.ts";
import type { Action } from "../config/schema.ts";
import type { Claim, Outcome } from "./outbox.ts";
import type { Channel, Routing } from "./routing.ts";

const LONGEST_DETAIL = 16_000;

/** One try at an action. See `ActionType.perform`. */
export type Perform = (action: Action, delivery: Delivery) => Promise<Receipt>;

/** Performs a claimed delivery once, and says what became of it. Never rejects. */
export async function attempt(
  claim: Claim,
  channel: Channel,
  routing: Routing,
  perform: Perform,
  othersGetThrough = false,
): Promise<Outcome> {
  const { action, remediation, transport } = channel;
  try {
    if (remediation && claim.interrupted) {
      throw new DeliveryError("it was interrupted and may or may not have run, so it is not run again", "permanent");
    }
    if (remediation && claim.delivery.alerts.every(needsNoRemedy)) {
      return { status: "skipped", detail: "the incident was over, or acknowledged, before its turn came" };
    }
    const { detail = "", ...receipt } = await perform(action, claim.delivery);
    return { status: "sent", ...receipt, detail: cleanText(detail, LONGEST_DETAIL) };
  } catch (error) {
    const { failureClass, pauseMs, ...judged } =
      error instanceof DeliveryError ? error : new DeliveryError("", "temporary");
    // Whatever the answer seems to say, a transport that works for others is not what is broken.
    const scope = othersGetThrough && claim.recipient && !pauseMs ? "recipient" : judged.scope;
    const detail = cleanText(messageOf(error), LONGEST_DETAIL);
    const blockage = routing.blockageOf(claim, scope, detail);
    if (failureClass === "permanent") return { status: "failed", detail, blockage, ran: remediation };

    const pause = pauseMs ? { transport: transport.name, ms: pauseMs } : undefined;
    // Waiting cannot mend our own settings, and a long pause is known to outlast the fallback's patience.
    const hopeless = failureClass === "ours" || (pauseMs ?? 0) >= action.fallbackAfter;
    return { status: "pending", detail, scope, pause, blockage: hopeless ? blockage : undefined };
  }
}

/** Whoever has acknowledged an incident does not expect a restart under their hands. */
function needsNoRemedy({ kind, incident }: Alert): boolean {
  return kind !== "recovery" && (incident.closedAt ?? incident.acknowledgedAt) !== undefined;
}
