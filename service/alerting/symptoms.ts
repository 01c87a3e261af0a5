import type { Failure } from "../checks/result.ts";
import type { Incident } from "./incident.ts";

const MOST_ACKNOWLEDGEMENTS = 20;

/**
 * Which check failed, and at which condition. No answer and a bad status are one symptom: the check is down outright.
 * So are the same fault in two items of a list.
 */
export function symptomsOf(failures: Failure[]): string[] {
  const conditionOf = (place = "status") => (place === "status" ? "" : place.replace(/\[\d+\]/g, "[]"));
  return [...new Set(failures.map(({ check, place }) => `${check}\n${conditionOf(place)}`))];
}

/**
 * Whoever knows that a check is down outright is not surprised by any of its conditions. A test's only check is the
 * same check after an edit of its address.
 */
export function isCovered(symptom: string, known: string[], isOnlyCheck: boolean): boolean {
  const [check, condition] = symptom.split("\n");
  return known
    .map((other) => other.split("\n"))
    .some(([knownCheck, at]) => (isOnlyCheck || knownCheck === check) && (!at || at === condition));
}

/** An acknowledgement covers what was known when it was given, so it ends here. */
export function worsened(incident: Incident, fresh: string[], at: number): Incident {
  const { acknowledgedAt, acknowledgedBy: by = "", symptoms = [], revision = 0, ...rest } = incident;
  const ended = acknowledgedAt === undefined ? [] : [{ at: acknowledgedAt, by, until: at }];
  const formerAcknowledgements = [...(rest.formerAcknowledgements ?? []), ...ended].slice(-MOST_ACKNOWLEDGEMENTS);
  return { ...rest, symptoms: [...symptoms, ...fresh], revision: revision + 1, worsenedAt: at, formerAcknowledgements };
}
