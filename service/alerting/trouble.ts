import { randomUUID } from "node:crypto";
import { cleanText } from "../base/clean-text.ts";
import type { Clock } from "../base/clock.ts";
import type { Incident } from "./incident.ts";
import type { Address } from "./notice.ts";
import { worsened } from "./symptoms.ts";

/** A fault of the monitor's own. It is an incident like any other, of which one per name is open at a time. */
export interface Trouble {
  name: `watchpost:${string}`;
  title: string;
  message: string;
  /** What it affects. Each addition is news, also to someone who has acknowledged the rest. */
  symptoms?: string[];
  /** The tests whose runs must show that it is over, if it shows only in runs. */
  witnesses?: string[];
}

const LONGEST_MESSAGE = 4000;

export const DELIVERY_TROUBLE = "watchpost:delivery:";
/** Word of a received mail travels as a trouble does, though nothing is wrong. */
export const ANNOUNCEMENT = "watchpost:mail:";

export const isTrouble = (name: string) => name.startsWith("watchpost:");

/** Without a recipient, the trouble of the action as a whole. */
export function deliveryTroubleName({ action, recipient }: Address): Trouble["name"] {
  return `${DELIVERY_TROUBLE}${action}${recipient && `:${recipient}`}`;
}

/** The troubles that a successful delivery to this address ends. */
export function troublesEndedBy(address: Address): Trouble["name"][] {
  return [deliveryTroubleName(address), deliveryTroubleName({ ...address, recipient: "" })];
}

export function incidentOfTrouble({ name, title, message, symptoms }: Trouble, clock: Clock): Incident {
  const cause = cleanText(message, LONGEST_MESSAGE);
  return {
    id: randomUUID(),
    test: { name, tags: [] },
    title,
    since: clock.now(),
    openedAt: clock.now(),
    alertingSince: clock.shared(),
    cause,
    message: cause,
    failures: [],
    flapping: false,
    dependants: [],
    symptoms,
  };
}

/** The open incident of a trouble, given the latest word on it. The same object if there is nothing new. */
export function withTrouble(incident: Incident, { message, symptoms = [] }: Trouble, clock: Clock): Incident {
  const known = new Set(incident.symptoms);
  const fresh = symptoms.filter((symptom) => !known.has(symptom));
  if (fresh.length === 0) return incident;
  const latest = { ...incident, message: cleanText(message, LONGEST_MESSAGE), newsAt: clock.shared() };
  return worsened(latest, fresh, clock.now());
}
