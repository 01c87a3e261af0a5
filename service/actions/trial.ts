import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { z } from "zod";
import type { Alert } from "../alerting/incident.ts";
import { cleanLine } from "../base/clean-text.ts";
import { SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import type { ActionServices } from "./action.ts";
import { testAlert } from "./message/test-alert.ts";
import { type actionSchema, actionTypeOf } from "./registry.ts";

type Action = z.output<typeof actionSchema>;

const LONGEST_ANSWER = 1000;

/** What became of a test alert to one recipient. */
export interface Trial {
  recipient: string;
  taken: boolean;
  answer: string;
}

/** Why no test alert can be sent through this action, if so. */
export function obstacleToTrial(action: Action, services: ActionServices): string | undefined {
  const type = actionTypeOf(action);
  if (type.remediation) return "it runs commands, so it is not tried; `watchpost doctor` checks its login";
  return type.missingSetting?.(action, services);
}

/** Sends a test alert to each recipient, once and past the outbox, so that the answer can be shown. */
export async function tryAction(action: Action, services: ActionServices): Promise<Trial[]> {
  const obstacle = obstacleToTrial(action, services);
  if (obstacle) throw new UserError(`Action ${action.name}: ${obstacle}`);
  const type = actionTypeOf(action);
  const { perSecond = Infinity } = type.transport?.(action, services) ?? {};
  const recipients = type.recipients?.(action) ?? [""];
  return Promise.all(
    recipients.map(async (recipient, index) => {
      await sleep((index * SECOND) / perSecond);
      return tryRecipient(action, recipient, services);
    }),
  );
}

async function tryRecipient(action: Action, recipient: string, services: ActionServices): Promise<Trial> {
  const type = actionTypeOf(action);
  const send = (alert: Alert) =>
    type.perform(action, { id: randomHex(), recipient, alerts: [alert], replyToken: randomHex() }, services);
  const trial = (taken: boolean, answer: string) => ({ recipient, taken, answer: cleanLine(answer, LONGEST_ANSWER) });
  const alert = testAlert(action.name);
  try {
    const { detail = "" } = await send(alert);
    // A receiver that keeps incidents would keep this one open for ever.
    if (type.keepsIncidents || (type.ungrouped?.(action) && action.on.includes("recovery"))) {
      await send({ kind: "recovery", incident: { ...alert.incident, closedAt: Date.now() } });
    }
    return trial(true, detail);
  } catch (error) {
    return trial(false, messageOf(error));
  }
}

const randomHex = () => randomBytes(16).toString("hex");
