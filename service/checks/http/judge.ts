import { isUtf8 } from "node:buffer";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import type { Scope } from "../../net/deadline.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import type { Fetch, Timings } from "../../net/http/fetch.ts";
import type { Head } from "../../net/http/head.ts";
import type { Problem } from "../check.ts";
import type { Expectations } from "./schema.ts";

const PHASES = ["dnsMs", "connectMs", "tlsMs", "firstByteMs", "downloadMs"] as const;

/** Everything that is known before the body. */
export async function judgeHead(
  expect: Expectations,
  response: HttpResponse,
  fetch: Fetch,
  scope: Scope,
): Promise<Problem[]> {
  const problems: Problem[] = evaluate(expect.status, response.status, "status");
  for (const [name, condition] of Object.entries(expect.headers ?? {})) {
    problems.push(...(await evaluateWithin(scope, condition, headerText(response, name), `header ${name}`)));
  }
  if (expect.url) problems.push(...(await evaluateWithin(scope, expect.url, fetch.request.url.href, "url")));
  if (expect.certificateDaysLeft && fetch.expiries.length === 0) {
    problems.push({ message: "certificateDaysLeft: no certificate was seen, as no request went over HTTPS" });
  }
  for (const { name, authority, validUntil, daysLeft } of fetch.expiries) {
    const place = `days left of certificate "${name}" at ${authority} (valid until ${validUntil})`;
    problems.push(...evaluate(expect.certificateDaysLeft, daysLeft, place));
  }
  return problems;
}

/** For a check that has no condition on the status. */
export function judgeSuccess({ status, statusText }: HttpResponse): Problem[] {
  if (status >= 200 && status <= 299) return [];
  const seen = `${status} ${statusText}`.trim();
  return [{ message: `status: expected 2xx, got ${seen}`, place: "status", expected: "2xx", seen }];
}

/** For a check that answers no challenge, and was refused with one that it could. */
export function hintAtDigest({ status, headers }: HttpResponse): Problem[] {
  if (status !== 401 || !/(^|,)\s*digest\s/i.test(headers.get("www-authenticate")?.join() ?? "")) return [];
  return [{ message: "the server asks for digest authentication; give auth a username, a password and digest: true" }];
}

/** A header is bytes, which these days mean UTF-8 if they can. */
export function headerText({ headers }: Head, name: string): string | undefined {
  const value = headers.get(name)?.join(", ");
  const bytes = value && /[\x80-\xff]/.test(value) ? Buffer.from(value, "latin1") : undefined;
  return bytes && isUtf8(bytes) ? bytes.toString() : value;
}

export function judgeTimes(expect: Expectations, durationMs: number, timings: Timings): Problem[] {
  const problems: Problem[] = evaluate(expect.durationMs, tenths(durationMs), "durationMs");
  for (const problem of problems) problem.message += ` (${describeTimings(timings)})`;
  for (const phase of PHASES) {
    if (expect[phase]) problems.push(...evaluate(expect[phase], tenths(timings[phase]), phase));
  }
  return problems.map((problem) => ({ ...problem, timeSensitive: true }));
}

function describeTimings(timings: Timings): string {
  return PHASES.map((phase) => `${phase} ${Math.round(timings[phase])}`).join(", ");
}

function tenths(ms: number): number {
  return Math.round(ms * 10) / 10;
}
