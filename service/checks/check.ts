import type { z } from "zod";
import type { Mailbox } from "../mail/address.ts";
import type { MailIdentity } from "../mail/auth/identity.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import type { Reach, Scope } from "../net/deadline.ts";
import type { Evidence, Failure } from "./result.ts";

/** A mail that is sent only to see it arrive. */
export interface Probe {
  to: Mailbox;
  via?: "email" | "ses2";
  requireMessage: boolean;
}

export interface HeartbeatVerdict {
  problem?: string;
  /** Set if the problem is a ping that has not come, which a fault of our own network could explain. */
  unanswered?: Reach;
  /** It has never been pinged, and is not late yet. */
  waiting?: boolean;
}

/** JSON that outlasts the process, and that replicas share. Both reject while the database is away. */
export interface KeptAnswers {
  read(question: string): Promise<unknown>;
  write(question: string, answer: unknown): Promise<void>;
}

/** What the running service lends to checks. Every entry is optional, as `watchpost check` lends only some. */
export interface CheckServices {
  aws?: AwsSettings;
  answers?: KeptAnswers;
  mailProbes?: { roundTrip(probe: Probe, scope: Scope): Promise<void> };
  heartbeats?: { verdictOn(tokenHash: string, timeoutMs: number): Promise<HeartbeatVerdict> };
  /** Read when asked for, so that a fault in files that only this needs stops nothing else. */
  mailIdentity?: () => Promise<MailIdentity | undefined>;
}

export interface CheckContext {
  testName: string;
  /** Set its `phase` as the work goes on, and `defer` whatever must be closed. */
  scope: Scope;
  services: CheckServices;
}

/** Texts are raw here: `runTest` redacts and caps them. */
export interface Problem extends Omit<Failure, "check"> {
  /** Rests on elapsed time, as a condition on `durationMs` does. */
  timeSensitive?: boolean;
}

export interface CheckOutcome {
  /** Empty for a pass. */
  problems: Problem[];
  /** Conditions under `warn` that are unmet. */
  warnings?: Problem[];
  evidence?: Evidence;
  /** There is nothing to judge yet. */
  waiting?: boolean;
  /** Set if the problem is that nothing came. A TargetError that is thrown says the same. */
  unanswered?: Reach;
}

export interface CheckDefinition<Schema extends z.ZodType> {
  /** A strict object with a literal `type`. Whatever can be prepared once is prepared here. */
  schema: Schema;
  /** Names the check in messages, such as `GET https://shop.example.com/health`. */
  label(check: z.output<Schema>): string;
  /** Fails by returning problems or throwing a TargetError. Any other error makes the result `unknown`. */
  run(check: z.output<Schema>, context: CheckContext): Promise<CheckOutcome>;
}

export function defineCheck<Schema extends z.ZodType>(definition: CheckDefinition<Schema>): CheckDefinition<Schema> {
  return definition;
}
