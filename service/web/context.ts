import type { ActionServices } from "../actions/action.ts";
import type { Logger } from "../base/log.ts";
import type { Feedback } from "../feedback/feedback.ts";
import type { Heartbeats } from "../heartbeats/heartbeats.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import type { Engine } from "../runtime/engine.ts";
import type { Database } from "../store/database.ts";

/** What every route works with. */
export interface Web {
  engine: Engine;
  database: Database;
  heartbeats: Heartbeats;
  feedback: Pick<Feedback, "take" | "refresh">;
  actions: ActionServices;
  aws?: AwsSettings;
  log: Logger;
  /** `WATCHPOST_TOKEN`. Without it the service listens on loopback only. */
  token?: string;
  /** `WATCHPOST_URL`, without a trailing slash. */
  publicUrl?: string;
}
