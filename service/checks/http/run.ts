import { evaluateWithin } from "../../conditions/evaluate.ts";
import { type Scope, settledWithin } from "../../net/deadline.ts";
import { TargetError } from "../../net/errors.ts";
import type { Cookies } from "../../net/http/cookies.ts";
import { decodeBody } from "../../net/http/decode.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import { Fetch } from "../../net/http/fetch.ts";
import type { CheckOutcome, Problem } from "../check.ts";
import { evidenceOf } from "./evidence.ts";
import type { HttpCheck } from "./http.ts";
import { hintAtDigest, judgeHead, judgeSuccess, judgeTimes } from "./judge.ts";
import type { Expectations } from "./schema.ts";

/** What a request needs when it is one of several. */
export interface StepHooks {
  cookies: Cookies;
  wantsText: boolean;
  /** Called before the body is judged, so that what it saves is hidden in a failure too. Says what it could not find. */
  save(fetch: Fetch, response: HttpResponse, text: string | undefined): Problem[];
}

/** How long, and for how many bytes, a check that has already failed goes on reading, for the evidence. */
const EVIDENCE_WAIT_MS = 250;
const EVIDENCE_BYTES = 64 * 1024;
/** Of the time that is left. */
const SHARE_FOR_WARNINGS = 0.8;

export async function runHttp(check: HttpCheck, scope: Scope, step?: StepHooks): Promise<CheckOutcome> {
  const { expect, warn, authorize } = check;
  const request = authorize ? await authorize(check.request, scope) : check.request;
  const started = performance.now();
  const fetch = new Fetch(request, check, scope, step?.cookies);
  const response = await fetch.run();
  const headersAt = performance.now();
  const problems = expect.status ? [] : judgeSuccess(response);
  problems.push(...(await judgeHead(expect, response, fetch, scope)));
  if (!check.answerChallenge && problems.some(({ place }) => place === "status"))
    problems.push(...hintAtDigest(response));

  const wantsText = (expect.body ?? warn?.body) !== undefined || step?.wantsText === true;
  const wantsBody = asksForBody(expect) || step?.wantsText;
  const readWithin = (ms: number) => readText(response, check.maxBodySize, wantsText, ms);
  scope.phase = `reading the body from ${fetch.request.url.authority}`;
  const body = wantsBody ? await readWithin(problems.length > 0 ? briefWait(scope) : Infinity) : undefined;
  const unsaved = step?.save(fetch, response, body?.text) ?? [];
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
  if (problems.length === 0) problems.push(...unsaved);
  if (problems.length > 0) {
    if (!wantsBody) await settledWithin(response.readBody(EVIDENCE_BYTES), briefWait(scope)).catch(() => {});
    return { problems, evidence: await evidenceOf(fetch, response, body?.text) };
  }
  if (!warn) return { problems };

  // A body that only `warn` asks for must not fail the check, however slow or large it is.
  const read = body ?? (asksForBody(warn) ? await readWithin(scope.remainingMs * SHARE_FOR_WARNINGS) : undefined);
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

async function readText(response: HttpResponse, limit: number, asText: boolean, patienceMs: number): Promise<Body> {
  try {
    const reading = response.readBody(limit).then(() => performance.now());
    const receivedAt = await (patienceMs < Infinity ? settledWithin(reading, patienceMs) : reading);
    if (receivedAt === undefined || !asText) return { receivedAt };
    return { receivedAt, text: await decodeBody(response, limit) };
  } catch (error) {
    if (error instanceof TargetError) return { problem: { message: error.message } };
    throw error;
  }
}
