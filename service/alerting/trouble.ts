import { randomUUID } from "node:crypto";
import { cleanText } from "../base/clean-text.ts";
import { type Address, type Change, changeOf, type Target } from "./change.ts";
import { notice } from "./plan.ts";

/** A fault of the monitor's own. It is an incident like any other, of which one per name is open at a time. */
export interface Trouble {
  name: `watchpost:${string}`;
  title: string;
  message: string;
}

export type TroubleEvent = { open: Change } | { close: Trouble["name"]; at: number };

const LONGEST_MESSAGE = 4000;

export const DELIVERY_TROUBLE = "watchpost:delivery:";
/** Word of a received mail travels as a trouble does, though nothing is wrong. */
export const ANNOUNCEMENT = "watchpost:mail:";

/** Without a recipient, the trouble of the action as a whole. */
export function deliveryTroubleName({ action, recipient }: Address): Trouble["name"] {
  return `${DELIVERY_TROUBLE}${action}${recipient && `:${recipient}`}`;
}

/** The troubles that a successful delivery to this address ends. */
export function troublesEndedBy(address: Address): Trouble["name"][] {
  return [deliveryTroubleName(address), deliveryTroubleName({ ...address, recipient: "" })];
}

export function openingOf({ name, title, message }: Trouble, audience: Target[], now: number): Change {
  const cause = cleanText(message, LONGEST_MESSAGE);
  const incident = {
    id: randomUUID(),
    test: { name, tags: [] },
    title,
    since: now,
    openedAt: now,
    cause,
    message: cause,
    failures: [],
    flapping: false,
    dependants: [],
    announcements: [],
  };
  return changeOf(incident, { queue: audience.map((target) => notice(target, "failure", false)) });
}
