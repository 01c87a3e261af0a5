import { SECOND } from "../../base/duration.ts";
import { type Scope, withDeadline } from "../../net/deadline.ts";
import { TargetError, TimeoutError } from "../../net/errors.ts";
import { Cookies } from "../../net/http/cookies.ts";
import type { CheckOutcome, Problem } from "../check.ts";
import { judgeDuration } from "../duration-condition.ts";
import { judgeBoth } from "../expectations.ts";
import { runHttp } from "../http/run.ts";
import type { Step, Steps } from "./steps.ts";
import { Values } from "./values.ts";

/** A step gives up just before the run would, so that what was found before it is still reported. */
const SHARE_OF_TIME_LEFT = 0.95;

export async function runSteps(check: Steps, scope: Scope): Promise<CheckOutcome> {
  const [cookies, values] = [new Cookies(), new Values()];
  // The result is worded, and redacted, when the test's other checks have ended too.
  scope.defer(() => setTimeout(() => values.release(), Math.max(0, scope.remainingMs) + SECOND).unref());
  const started = performance.now();
  const warnings: Problem[] = [];
  let failure: CheckOutcome | undefined;
  for (const [index, step] of check.steps.entries()) {
    if (failure && !(step.always && step.uses.every(({ value }) => values.has(value)))) continue;
    const title = `step ${index + 1} (${step.title})`;
    scope.phase = `at ${title}`;
    const outcome = await runStep(step, cookies, values, scope).catch((error: unknown) => {
      // Trouble of our own while tidying up does not undo a failure.
      return failure ? { problems: [] } : Promise.reject(error);
    });
    const { problems, warnings: unmet = [] }: CheckOutcome = outcome;
    warnings.push(...under(title, unmet));
    if (failure) failure.problems.push(...under(title, problems));
    else if (problems.length > 0) failure = { ...outcome, problems: under(title, problems) };
  }
  if (failure) return failure;
  const whole = await judgeBoth(check, (wanted) => judgeDuration(wanted.durationMs, started));
  return { problems: whole.problems, warnings: [...warnings, ...(whole.warnings ?? [])] };
}

async function runStep(step: Step, cookies: Cookies, values: Values, outer: Scope): Promise<CheckOutcome> {
  const wantsText = Object.values(step.save).some(({ header, cookie }) => (header ?? cookie) === undefined);
  let used: Scope | undefined;
  try {
    return await withDeadline(Math.max(1, Math.floor(outer.remainingMs * SHARE_OF_TIME_LEFT)), async (scope) =>
      runHttp(values.fill(step), (used = scope), {
        cookies,
        wantsText,
        save: ({ request, setCookies }, response, text) =>
          values.save(step.save, { url: request.url, response, setCookies, text }),
      }),
    );
  } catch (error) {
    if (!(error instanceof TargetError)) throw error;
    // The time that happened to be left is no limit that the config names.
    const message = error.message.replace(/^timed out after .*? while/, "timed out while");
    return { problems: [{ message, timeSensitive: error instanceof TimeoutError }], unanswered: used?.reach };
  }
}

function under(title: string, problems: Problem[]): Problem[] {
  return problems.map((problem) => ({
    ...problem,
    message: `${title}: ${problem.message}`,
    ...(problem.place && { place: `${title}: ${problem.place}` }),
  }));
}
