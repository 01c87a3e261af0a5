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
/** Of the time that is left. */
const SHARE_FOR_WARNINGS = 0.8;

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

  const wantsBody = asksForBody(expect);
  scope.phase = `reading the body from ${fetch.request.url.authority}`;
  const body = wantsBody
    ? await readText(response, check, problems.length > 0 ? briefWait(scope) : Infinity)
    : undefined;
  const judgeRest = async (wanted: Expectations, read: Body | undefined) => {
    const endedAt = read?.receivedAt ?? headersAt;
    fetch.timings.downloadMs = endedAt - headersAt;
    const inBody = read?.text === undefined ? [] : await evaluateWithin(scope, wanted.body, read.text, "body");
    return [
      ...(read?.problem ? [read.problem] : []),
      ...inBody,
      ...judgeTimes(wanted, endedAt - started, fetch.timings),
    ];
  };
  problems.push(...(await judgeRest(expect, body)));
  if (problems.length > 0) {
    if (!wantsBody) await settledWithin(response.readBody(EVIDENCE_BYTES), briefWait(scope)).catch(() => {});
    return { problems, evidence: await evidenceOf(fetch, response, body?.text) };
  }
  if (!warn) return { problems };

  // A body that only `warn` asks for must not fail the check, however slow or large it is.
  const read =
    body ?? (asksForBody(warn) ? await readText(response, check, scope.remainingMs * SHARE_FOR_WARNINGS) : undefined);
  const unread =
    read && !read.receivedAt && !read.problem ? [{ message: "the body did not end within the timeout" }] : [];
  return {
    problems,
    warnings: [...(await judgeHead(warn, response, fetch, scope)), ...unread, ...(await judgeRest(warn, read))],
  };
}

const asksForBody = ({ body, downloadMs }: Expectations) => (body ?? downloadMs) !== undefined;

/** A slow body must not turn a failure that is already certain into a timeout. */
const briefWait = (scope: Scope) => Math.max(1, Math.min(EVIDENCE_WAIT_MS, scope.remainingMs / 2));

/** Empty if it did not end in time. */
interface Body {
  receivedAt?: number;
  text?: string;
  problem?: Problem;
}

async function readText(response: HttpResponse, check: HttpCheck, patienceMs: number): Promise<Body> {
  try {
    const reading = response.readBody(check.maxBodySize).then(() => performance.now());
    const receivedAt = await (patienceMs < Infinity ? settledWithin(reading, patienceMs) : reading);
    if (receivedAt === undefined || !(check.expect.body ?? check.warn?.body)) return { receivedAt };
    return { receivedAt, text: await decodeBody(response, check.maxBodySize) };
  } catch (error) {
    if (error instanceof TargetError) return { problem: { message: error.message } };
    throw error;
  }
}
