import { asItHappened, summarize } from "../../service/actions/message/summary.ts";
import { DeliveryError } from "../../service/base/delivery.ts";
import { classifySmtpError } from "../../service/mail/smtp-errors.ts";
import { ses } from "../support/aws.ts";
import { lastingName } from "./configs.ts";

const HANG_MS = 30_000;
const REPLIES = {
  defers: "451 4.3.0 Try again later",
  refuses: "550 5.1.1 User unknown",
  "refuses us": "554 5.7.1 Recipient address rejected: Access denied",
};
const HOOK_CLASSES = { defers: "temporary", refuses: "permanent", "refuses us": "ours" };
const TAKEN_FIRST = new Set([undefined, "cuts", "bounces", "is full", "delays"]);
export const REPORTED_LATER = new Set(["bounces", "is full", "delays"]);

/**
 * Gives a function that performs an action against the scenario's route faults, and notes each attempt in `messages`.
 * A party is who is behind a route: a mail address, or the URL of a webhook. `report` takes an SES event.
 */
export function routesOf({ events, time, random, messages, wallClock, report }) {
  const faults = events.filter(({ kind }) => kind === "route");
  const followed = new Set(faults.filter(({ mode }) => REPORTED_LATER.has(mode)).map(({ party }) => party));
  const isFollowed = (recipient) => recipient && (followed.has(recipient) || followed.has("everyone"));

  function followUp(message, fault, mail) {
    const later = (seconds, event, onStored) =>
      time.after(seconds * 1000, () => report(event({ ...mail, at: wallClock() }), onStored));
    const soon = random.between(1, 8);
    if (fault?.mode === "delays") {
      const delayed = { delayType: "TransientCommunicationFailure", delayedRecipients: [{ emailAddress: mail.to }] };
      const delay = (about) => ses.event("DeliveryDelay", "deliveryDelay", about, delayed);
      later(soon, delay, () => (message.delayReportedAt = time.seconds));
      message.arrivedAt = Math.max(fault.at + fault.for, time.seconds + soon + 1);
      later(message.arrivedAt - time.seconds, ses.delivery);
    } else if (REPORTED_LATER.has(fault?.mode)) {
      message.arrivedAt = undefined;
      later(soon, fault.mode === "bounces" ? ses.hardBounce : ses.softBounce, () => (message.bouncedAt = time.seconds));
    } else later(soon, ses.delivery);
  }

  return async function perform({ process, suppressions, onAttempt }, action, { id, recipient, alerts }) {
    const [at, party] = [time.seconds, recipient || action.url];
    const { tests } = summarize(action.perIncident ? alerts.map(asItHappened) : alerts);
    const items = tests.map(({ name, incidentId, state, kind, cause, warning }) => ({
      name: lastingName(name),
      incidentId,
      state,
      kind,
      cause,
      warning,
    }));
    const message = { at, replica: process.index, action: action.name, party, items };
    messages.push(message);
    onAttempt(message);
    if (isFollowed(recipient)) await suppressions.check(recipient);

    const fault = faults.find(
      (one) => one.at <= at && at < one.at + one.for && [party, "everyone", recipient && "mail"].includes(one.party),
    );
    const mode = (message.fault = fault?.mode === "delays" && !recipient ? "unreachable" : fault?.mode);
    const providerId = `message-${messages.indexOf(message, -20)}-${at}`;
    if (TAKEN_FIRST.has(mode)) {
      message.acceptedAt = message.arrivedAt = time.seconds;
      if (isFollowed(recipient)) followUp(message, fault, { id: providerId, to: recipient, tag: id });
    }
    await process.wait(mode === "hangs" ? HANG_MS : random.between(5, 150));
    if (TAKEN_FIRST.has(mode) && mode !== "cuts") return { providerId };
    if (!REPLIES[mode]) throw new DeliveryError(`the route ${mode}`, "temporary");
    if (!recipient) throw new DeliveryError(`the route ${mode}`, HOOK_CLASSES[mode]);
    const refusal = Object.assign(new Error(mode), { response: REPLIES[mode], command: "RCPT TO" });
    throw classifySmtpError(refusal, "mail.example.com:25", { from: "watchpost@example.com", to: recipient });
  };
}
