import { cleanLine, cleanText } from "../base/clean-text.ts";
import { messageOf } from "../base/errors.ts";
import { type Scope, withDeadline } from "../net/deadline.ts";
import { MonitorError, NotEquipped, TargetError, TimeoutError } from "../net/errors.ts";
import type { CheckOutcome, CheckServices, Problem } from "./check.ts";
import { type Check, definitionOf } from "./registry.ts";
import { type Evidence, type Failure, type RunResult, WAITING } from "./result.ts";

const MOST_FAILURES = 20;
const LONGEST_PART = 300;
const LONGEST_FAILURE = 1000;
const LONGEST_MESSAGE = 2000;
const LONGEST_EVIDENCE = 16 * 1024;

export interface RunnableTest {
  name: string;
  /** In milliseconds, for the whole run. */
  timeout: number;
  checks: readonly Check[];
}

interface Finding extends CheckOutcome {
  check: Check;
  /** Why the check could not be done. */
  trouble?: string;
  skipped?: boolean;
}

/** Runs the checks side by side. Never rejects, and ends by the test's timeout with everything closed. */
export async function runTest(test: RunnableTest, services: CheckServices = {}): Promise<RunResult> {
  const startedAt = Date.now();
  const started = performance.now();
  const findings = await Promise.all(test.checks.map((check) => runCheck(check, test, services)));
  const durationMs = Math.round((performance.now() - started) * 10) / 10;

  // One check's certain failure outweighs another's doubt.
  if (findings.some(({ problems }) => problems.length > 0)) {
    return { status: "fail", startedAt, durationMs, ...worded(findings), ...unansweredOf(findings) };
  }
  const troubled = findings.filter((finding) => finding.trouble !== undefined);
  const worst = troubled.find(({ skipped }) => !skipped) ?? troubled[0];
  const trouble = worst?.trouble ?? (findings.some(({ waiting }) => waiting) ? WAITING : undefined);
  if (trouble !== undefined) {
    const message = cleanLine(trouble, LONGEST_MESSAGE);
    return {
      status: "unknown",
      startedAt,
      durationMs,
      message,
      failures: [],
      ...(worst?.skipped && { skipped: true }),
    };
  }
  const passed: RunResult = { status: "pass", startedAt, durationMs, message: "", failures: [] };
  if (!findings.some(({ warnings }) => warnings?.length)) return passed;
  return { ...passed, ...worded(findings.map(({ check, warnings = [] }) => ({ check, problems: warnings }))) };
}

async function runCheck(check: Check, test: RunnableTest, services: CheckServices): Promise<Finding> {
  let used: Scope | undefined;
  try {
    const outcome = await withDeadline(test.timeout, (scope) =>
      definitionOf(check).run(check, { testName: test.name, scope: (used = scope), services }),
    );
    return { check, ...outcome };
  } catch (error) {
    if (error instanceof TargetError) {
      const problems = [{ message: error.message, timeSensitive: error instanceof TimeoutError }];
      return { check, problems, unanswered: used?.reach };
    }
    const cause = error instanceof MonitorError ? error.message : `a fault in Watchpost: ${messageOf(error)}`;
    const trouble = `the ${check.type} check could not run: ${cause}`;
    return { check, problems: [], trouble, skipped: error instanceof NotEquipped };
  }
}

function worded(findings: Finding[]): Pick<RunResult, "message" | "failures" | "evidence" | "timeSensitive"> {
  const all = findings.flatMap(({ check, problems }) => problems.map((problem) => ({ check, problem })));
  const failures = all.slice(0, MOST_FAILURES).map(({ check, problem }) => toFailure(check, problem));
  const sentences = failures.map(({ check, message }, index) =>
    findings.length > 1 && check !== failures[index - 1]?.check ? `${check}: ${message}` : message,
  );
  if (all.length > failures.length) sentences.push(`and ${all.length - failures.length} more`);
  const evidence = findings.find((finding) => finding.evidence)?.evidence;
  return {
    message: cleanLine(sentences.join("; "), LONGEST_MESSAGE),
    failures,
    ...(evidence && { evidence: cleanEvidence(evidence) }),
    ...(all.every(({ problem }) => problem.timeSensitive) && { timeSensitive: true }),
  };
}

function unansweredOf(findings: Finding[]): Pick<RunResult, "unanswered"> {
  const reaches = findings.filter(({ problems }) => problems.length > 0).map(({ unanswered }) => unanswered);
  return reaches.every((reach) => reach !== undefined) ? { unanswered: reaches } : {};
}

function toFailure(check: Check, problem: Problem): Failure {
  const failure: Failure = {
    check: cleanLine(definitionOf(check).label(check), LONGEST_PART),
    message: cleanLine(problem.message, LONGEST_FAILURE),
  };
  for (const part of ["place", "expected", "seen"] as const) {
    if (problem[part] !== undefined) failure[part] = cleanLine(problem[part], LONGEST_PART);
  }
  return failure;
}

function cleanEvidence(evidence: Evidence): Evidence {
  return { ...evidence, content: cleanText(evidence.content, LONGEST_EVIDENCE) };
}
