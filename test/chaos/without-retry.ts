// Preloaded into the replicas to break them on purpose, so that the product needs no switch for it.
import { sabotage } from "../support/sabotage.ts";

sabotage([
  ["outbox/attempt", 'failureClass === "permanent"', "true"],
  ["alerting/plan", "GIVE_UP_AFTER = 7 * DAY", "GIVE_UP_AFTER = -1"],
  ["alerting/plan", "!hasFailed ||", "true ||"],
]);
