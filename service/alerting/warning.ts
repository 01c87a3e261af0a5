import type { RunResult } from "../checks/result.ts";
import type { Incident } from "./incident.ts";

/** A test's warnings are incidents beside its outages, filed under a subject of their own. */
export const WARNING = "watchpost:warning:";

export const warningSubject = (test: string) => WARNING + test;

/** What an incident is filed under. Each subject has one open incident at a time. */
export const subjectOf = ({ test, warning }: Incident) => (warning ? warningSubject(test.name) : test.name);

/** The name of the test or trouble that a subject belongs to. */
export const nameOf = (subject: string) => (subject.startsWith(WARNING) ? subject.slice(WARNING.length) : subject);

/** A run as it bears on a warning. One that failed outright neither opens nor ends it. */
export function asWarning(result: RunResult): RunResult {
  if (result.status !== "pass") return { ...result, status: "unknown" };
  return result.failures.length > 0 ? { ...result, status: "fail" } : result;
}
