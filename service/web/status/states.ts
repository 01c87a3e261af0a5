import type { Snapshot } from "../board.ts";
import type { State } from "../state.ts";
import type { Tone } from "../views/parts.ts";

export type PublicState = State | "maintenance";

export const PUBLIC_STATES: Record<PublicState, [Tone, string]> = {
  down: ["bad", "Down"],
  failing: ["warn", "Failing"],
  degraded: ["warn", "Degraded"],
  maintenance: ["info", "Maintenance"],
  unknown: ["quiet", "Unknown"],
  waiting: ["quiet", "Waiting"],
  paused: ["quiet", "Paused"],
  up: ["good", "Up"],
};

/** Maintenance explains whatever is wrong while it lasts. */
export function publicStateOf({ state, maintenance }: Pick<Snapshot, "state" | "maintenance">): PublicState {
  return maintenance && !["up", "paused"].includes(state) ? "maintenance" : state;
}
