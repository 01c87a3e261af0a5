import { evaluateWithin } from "../../conditions/evaluate.ts";
import { type Scope, settledWithin } from "../../net/deadline.ts";
import { TargetError } from "../../net/errors.ts";
import { decodeBody } from "../../net/http/decode.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import { Fetch, type FetchOptions } from "../../net/http/fetch.ts";
import { REDIRECTS } from "../../net/http/redirect.ts";
import { type HttpRequest, prepareRequest } from "../../net/http/request.ts";
import { type CheckOutcome, defineCheck, type Problem } from "../check.ts";
import { evidenceOf } from "./evidence.ts";
import { judgeHead, judgeSuccess, judgeTimes } from "./judge.ts";
import { type Expectations, type HttpOptions, httpOptions } from "./schema.ts";

export interface HttpCheck extends FetchOptions {
  type: "http";
  request: HttpRequest;
  maxBodySize: number;
  expect: Expectations;
  warn: Expectations | undefined;
}

/** How long, and for how many bytes, a check that has already failed goes on reading, for the evidence. */
const EVIDENCE_WAIT_MS = 250;
const EVIDENCE_BYTES = 64 * 1024;

export const http = defineCheck({
  schema: httpOptions.describe("Sends an HTTP request and judges the response.").transform((options, context) => {
    const conflict = findConflict(options);
    if (conflict) context.addIssue({ code: "custom", ...conflict });
    return prepare(options);
  }),
  label: ({ request }) => `${request.method} ${request.url.href}`,
  run: (check, { scope }) => run(check, scope),
});

function findConflict({ method, body, json, auth, headers, expect, warn }: HttpOptions) {
  if (body !== undefined && json !== undefined) return { path: ["json"], message: "give either body or json" };
  if (auth && headers?.authorization) return { path: ["auth"], message: "give either auth or an Authorization header" };
  if (method === "HEAD" && (expect.body ?? warn?.body)) {
    return { path: [expect.body ? "expect" : "warn", "body"], message: "the answer to HEAD has no body" };
  }
  return undefined;
}

function prepare(options: HttpOptions): HttpCheck {
  const { type, maxRedirects, maxBodySize, lenientHeaders, family, proxy, expect, warn } = options;
  return {
    type,
    request: prepareRequest(options),
    followRedirects: options.followRedirects ?? !expectsRedirect(expect),
    wantsExpiry: (expect.certificateDaysLeft ?? warn?.certificateDaysLeft) !== undefined,
    maxRedirects,
    maxBodySize,
    lenientHeaders,
    family,
    proxy,
    expect,
    warn,
  };
}

/** `status: 301` could never pass if the redirect were followed. */
function expectsRedirect({ status }: Expectations): boolean {
  const passes = (code: number) => status?.matcher.match(code).length === 0;
  return REDIRECTS.some(passes) && !passes(200);
}

async function run(check: HttpCheck, scope: Scope): Promise<CheckOutcome> {
  const { expect, warn } = check;
  const started = performance.now();
  const fetch = new Fetch(check.request, check, scope);
  const response = await fetch.run();
  const headersAt = performance.now();
  const problems = expect.status ? [] : judgeSuccess(response);
  problems.push(...(await judgeHead(expect, response, fetch, scope)));

  const wantsBody = (expect.body ?? expect.downloadMs ?? warn?.body ?? warn?.downloadMs) !== undefined;
  scope.phase = `reading the body from ${fetch.request.url.authority}`;
  const body = wantsBody ? await readText(response, check, scope, problems.length > 0) : undefined;
  const endedAt = body?.receivedAt ?? headersAt;
  fetch.timings.downloadMs = endedAt - headersAt;
  if (body?.problem) problems.push(body.problem);
  const judgeRest = async (wanted: Expectations) => [
    ...(body?.text === undefined ? [] : await evaluateWithin(scope, wanted.body, body.text, "body")),
    ...judgeTimes(wanted, endedAt - started, fetch.timings),
  ];
  problems.push(...(await judgeRest(expect)));
  if (problems.length === 0) {
    return {
      problems,
      warnings: warn && [...(await judgeHead(warn, response, fetch, scope)), ...(await judgeRest(warn))],
    };
  }

  if (!wantsBody) await briefly(response.readBody(EVIDENCE_BYTES), scope).catch(() => {});
  return { problems, evidence: await evidenceOf(fetch, response, body?.text) };
}

/** A slow body must not turn a failure that is already certain into a timeout. */
function briefly<T>(reading: Promise<T>, scope: Scope): Promise<T | undefined> {
  return settledWithin(reading, Math.max(1, Math.min(EVIDENCE_WAIT_MS, scope.remainingMs / 2)));
}

async function readText(
  response: HttpResponse,
  check: HttpCheck,
  scope: Scope,
  hasFailed: boolean,
): Promise<{ receivedAt?: number; text?: string; problem?: Problem }> {
  try {
    const reading = response.readBody(check.maxBodySize).then(() => performance.now());
    const receivedAt = await (hasFailed ? briefly(reading, scope) : reading);
    if (receivedAt === undefined || !(check.expect.body ?? check.warn?.body)) return { receivedAt };
    return { receivedAt, text: await decodeBody(response, check.maxBodySize) };
  } catch (error) {
    if (error instanceof TargetError) return { problem: { message: error.message } };
    throw error;
  }
}
