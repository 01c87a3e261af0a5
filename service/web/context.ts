import type { ActionServices } from "../actions/action.ts";
import type { Logger } from "../base/log.ts";
import type { AccessSettings } from "../config/access.ts";
import type { Feedback } from "../feedback/feedback.ts";
import type { Heartbeats } from "../heartbeats/heartbeats.ts";
import type { AwsSettings } from "../mail/aws/settings.ts";
import type { Engine } from "../runtime/engine.ts";
import type { Database } from "../store/database.ts";

/** What every route works with. */
export interface Web extends AccessSettings {
  engine: Engine;
  database: Database;
  heartbeats: Heartbeats;
  feedback: Pick<Feedback, "take" | "refresh">;
  actions: ActionServices;
  aws?: AwsSettings;
  log: Logger;
}
