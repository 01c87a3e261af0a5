import { z } from "zod";
import type { ActionType } from "./action.ts";
import { emailAction } from "./email.ts";
import { logAction } from "./log.ts";
import { providerActions } from "./providers/types.ts";
import { ses2Action } from "./ses2.ts";
import { sshAction } from "./ssh/ssh.ts";
import { webhookAction } from "./webhook/webhook.ts";

/** A new action type takes one entry here. */
const types = [emailAction, logAction, ses2Action, sshAction, webhookAction, ...providerActions] as const;

type Schema = (typeof types)[number]["schema"];

export const actionSchema = z.discriminatedUnion("type", types.map(({ schema }) => schema) as [Schema, ...Schema[]]);

export function actionTypeOf(action: z.output<typeof actionSchema>): ActionType {
  const type = types.find(({ schema }) => schema.shape.type.value === action.type);
  if (!type) throw new Error(`no action type "${action.type}"`);
  return type;
}
