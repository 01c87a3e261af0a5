import { z } from "zod";
import { cleanLine } from "../../base/clean-text.ts";
import { DeliveryError, type FailureClass, type Receipt } from "../../base/delivery.ts";
import { HOUR, SECOND } from "../../base/duration.ts";
import { redactValues } from "../../base/redact.ts";
import { headerText } from "../../checks/http/judge.ts";
import { byHeader } from "../../checks/http/schema.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { statusCondition } from "../../conditions/subjects.ts";
import { isMapping } from "../../conditions/values.ts";
import type { Scope } from "../../net/deadline.ts";
import { parseUrl } from "../../net/http/url.ts";
import type { Answer, Judge } from "./transport.ts";

const LONGEST_EXCERPT = 300;
const LONGEST_SEARCHED = 64 * 1024;
const LONGEST_PAUSE = HOUR;
const LONG_PART = /[^/?&=]{12,}/g;

const TRY_AGAIN = [408, 409, 425, 429];
/** Any message would get these. Every other 4xx is about this one, which must not hold up the next. */
const WRONG_SETTINGS = [401, 402, 403, 404, 405, 407, 410, 415];

export const answerConditions = z.strictObject({
  status: statusCondition.optional().describe("The status code. By default any 2xx"),
  headers: byHeader(condition).optional().describe("A condition for each response header"),
  body: condition.optional().describe('The body as text. By default anything but JSON with "ok": false'),
});

type Conditions = z.output<typeof answerConditions>;

/** Takes an answer that meets the conditions. Without any, that is a 2xx which does not say `"ok": false`. */
export function expecting(expect: Conditions): Judge {
  return { needsBody: expect.body !== undefined, verdict: (answer, scope) => verdict(expect, answer, scope) };
}

async function verdict(expect: Conditions, answer: Answer, scope: Scope): Promise<Receipt> {
  const { status, text, unfinished } = answer;
  const succeeded = status >= 200 && status <= 299;
  const unmet = evaluate(expect.status, status, "status");
  if (!succeeded && (!expect.status || unmet.length > 0)) throw refusalByStatus(answer);
  if (expect.body && unfinished) throw new DeliveryError(`${headline(answer)}, but ${unfinished}`, "temporary");

  for (const [name, wanted] of Object.entries(expect.headers ?? {})) {
    unmet.push(...(await evaluateWithin(scope, wanted, headerText(answer, name), `header ${name}`)));
  }
  unmet.push(...(await evaluateWithin(scope, expect.body, text, "body")));
  // What was seen is left to the excerpt, in which the address is hidden before anything is cut off.
  const faults = unmet.map(({ place, expected }) => `${place}: expected ${expected}`);
  if (faults.length > 0) throw refusal(answer, "permanent", `${faults.join("; ")}. ${excerpt(answer)}`.trim());
  // The fault may lie with this message alone, so it must not hold up the next.
  if (!expect.body && jsonOf(answer).ok === false)
    throw refusal(answer, "permanent", `it refused the alert: ${excerpt(answer)}`);
  return { detail: headline(answer) };
}

/** Empty unless the body is a JSON object. */
export function jsonOf({ text }: Answer): Record<string, unknown> {
  try {
    const value: unknown = JSON.parse(text);
    return isMapping(value) ? value : {};
  } catch {
    return {};
  }
}

/** For an answer whose status is not one of success. */
export function refusalByStatus(answer: Answer): DeliveryError {
  const { status } = answer;
  if (status >= 500 || TRY_AGAIN.includes(status)) return refusal(answer, "temporary");
  if (status < 400) return refusal(answer, "ours", redirectAdvice(answer));
  return refusal(answer, WRONG_SETTINGS.includes(status) ? "ours" : "permanent");
}

export function refusal(
  answer: Answer,
  failureClass: FailureClass,
  reason = excerpt(answer),
  waitMs = retryAfter(answer),
): DeliveryError {
  const pauseMs = failureClass === "temporary" && waitMs > 0 ? Math.min(Math.ceil(waitMs), LONGEST_PAUSE) : undefined;
  return new DeliveryError(withReason(answer, reason), failureClass, { pauseMs });
}

/** Many a server begins its reason with the words of its status, which are said once. */
function withReason(answer: Answer, reason: string): string {
  const [opening = ""] = reason.split(/[:;]/);
  const repeats = opening.toLowerCase() === answer.statusText.toLowerCase();
  return headline(answer) + (repeats ? reason.slice(opening.length) : reason && `: ${reason}`);
}

const headline = ({ url, status, statusText }: Answer) => `${url.authority} answered ${status} ${statusText}`.trim();

/** The new path is as secret as the old. */
function redirectAdvice({ headers, url }: Answer): string {
  const target = parseUrl(headers.get("location")?.[0] ?? "", url.href) ?? url;
  return `redirects are not followed; set url to the final address, at ${target.origin}`;
}

/** Why it refused, in its own words. Servers like to quote the path, or the token in it. */
export function excerpt({ text, url }: Answer): string {
  const paths = [url.path, url.path.replace(/\?.*/, "")];
  const withoutPath = redactValues(text.slice(0, LONGEST_SEARCHED), paths, "/[redacted]");
  return cleanLine(redactValues(withoutPath, url.path.match(LONG_PART) ?? []).trim(), LONGEST_EXCERPT);
}

/** The header holds seconds or a date. NaN without one. */
function retryAfter({ headers }: Answer): number {
  const value = headers.get("retry-after")?.[0] ?? "";
  return /^[\d.]+$/.test(value) ? Number(value) * SECOND : Date.parse(value) - Date.now();
}
