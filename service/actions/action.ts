import { z } from "zod";
import type { Alert } from "../alerting/incident.ts";
import { duration, flag, name, oneOrMany } from "../base/config-values.ts";
import type { Receipt } from "../base/delivery.ts";
import type { Logger } from "../base/log.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import type { Mailer } from "../mail/mailer.ts";
import type { SuppressionGuard } from "../mail/suppression.ts";
import type { Scope } from "../net/deadline.ts";

/** The keys of every action. A type spreads them into its schema, and may replace a default. */
export const commonActionKeys = {
  name,
  on: oneOrMany(z.enum(["failure", "recovery"]))
    .prefault(["failure", "recovery"])
    .describe("Limit the action to failures or to recoveries"),
  groupWait: duration.prefault("10s").describe("How long to wait for more failures before the first message"),
  groupInterval: duration.prefault("1m").describe("The least time between two messages to one recipient"),
  fallback: name.optional().describe("The action to use when this one cannot deliver"),
  fallbackAfter: duration.prefault("5m").describe("How long an alert may stay undelivered before that"),
  selfAlerts: flag.optional().describe("Whether this action is told about the monitor's own troubles"),
  announceMail: flag.optional().describe("Whether this action is told of received mail that is meant for a person"),
};

/** One message to one recipient. */
export interface Delivery {
  /** The same on every attempt at the same alerts, so that a receiver can drop a duplicate. */
  id: string;
  recipient: string;
  /** Oldest first. An outage that is already over has both its failure and its recovery here. */
  alerts: Alert[];
  /** Unguessable; a reply that quotes it comes from someone who got this message. */
  replyToken: string;
  /** The time by the calendar that its incidents go by, where that may not be this machine's. */
  at?: number;
  /** Aborts when this process was paused for so long that another may have taken the delivery over. */
  signal?: AbortSignal;
}

export interface ActionServices {
  log: Logger;
  /** Absent when no mail settings were given. */
  mailer?: Mailer;
  /** Absent when no AWS region is known. */
  aws?: AwsSettings;
  /** Whether the sender's mailbox is read for bounces and replies. */
  readsMailbox?: boolean;
  suppressions?: SuppressionGuard;
  /** `WATCHPOST_URL`, without a trailing slash. */
  publicUrl?: string;
}

/** A way out that several actions may share, and with it a rate limit and its outages. */
export interface Transport {
  name: string;
  perSecond?: number;
}

export interface ActionType<Schema extends z.ZodObject = z.ZodObject> {
  schema: Schema;
  /** Each has its own delivery state. Without this, the action as a whole is the one recipient. */
  recipients?(action: z.output<Schema>): string[];
  /** For an action without recipients: the settings that decide who gets it, by which it is known after a renaming. */
  destination?(action: z.output<Schema>): unknown;
  /** Nobody need be looking at what it writes, so that is no proof that anyone knows. */
  unattended?: boolean;
  /** Without this, the action shares its way out with no other. */
  transport?(action: z.output<Schema>, services: ActionServices): Transport;
  /** The host that takes its messages. Actions with the same one have transports of their own, but fail together. */
  server?(action: z.output<Schema>): string;
  /** Connects as a delivery would, sends nothing, and says what that has shown. Rejects if it cannot. */
  probe?(action: z.output<Schema>, scope: Scope): Promise<string>;
  /** Its receiver keeps an incident open until it hears of the recovery, and reminds people by itself. */
  keepsIncidents?: boolean;
  /** What the service lacks for this action, and how to supply it. Undefined when it has everything. */
  missingSetting?(action: z.output<Schema>, services: ActionServices): string | undefined;
  /** Whether each alert needs a delivery of its own, instead of joining a group. */
  ungrouped?(action: z.output<Schema>): boolean;
  /**
   * Set for an action that changes the world instead of telling someone. It gets no self-alerts, is skipped once its
   * incident is over, and is not run again after an attempt whose outcome was lost.
   */
  remediation?(action: z.output<Schema>): { cooldownMs: number; repeat: boolean };
  /** Resolves once the other side has accepted the delivery. Must end by itself within a bounded time. */
  perform(action: z.output<Schema>, delivery: Delivery, services: ActionServices): Promise<Receipt>;
}

export function defineAction<Schema extends z.ZodObject>(type: ActionType<Schema>): ActionType<Schema> {
  return type;
}
