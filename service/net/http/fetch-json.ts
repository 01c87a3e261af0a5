import type { Scope } from "../deadline.ts";
import { TargetError } from "../errors.ts";
import { decodeBody } from "./decode.ts";
import { Fetch, type FetchOptions } from "./fetch.ts";
import type { Head } from "./head.ts";
import type { HttpRequest } from "./request.ts";

export interface JsonAnswer extends Head {
  /** Empty if the body is not a JSON object. */
  fields: Record<string, unknown>;
}

const LARGEST_ANSWER = 1024 * 1024;

/** Asks an API that a check relies on. Any status is an answer. Rejects with a TargetError or a MonitorError. */
export async function fetchJson(
  request: HttpRequest,
  route: Pick<FetchOptions, "followRedirects" | "proxy" | "family">,
  scope: Scope,
): Promise<JsonAnswer> {
  const options = { ...route, maxRedirects: 5, lenientHeaders: true, wantsExpiry: false };
  const response = await new Fetch(request, options, scope).run();
  const { status, statusText, headers } = response;
  try {
    await response.readBody(LARGEST_ANSWER);
    return { status, statusText, headers, fields: Object(JSON.parse(await decodeBody(response, LARGEST_ANSWER))) };
  } catch (error) {
    if (error instanceof SyntaxError) return { status, statusText, headers, fields: {} };
    // There is no such key here.
    if (error instanceof TargetError) error.message = error.message.replace(" (maxBodySize)", "");
    throw error;
  }
}
