import { cleanLine } from "../../base/clean-text.ts";
import { DeliveryError, type FailureClass, type Receipt } from "../../base/delivery.ts";
import { HOUR, SECOND } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { redactValues } from "../../base/redact.ts";
import { type Scope, settledWithin, withDeadline } from "../../net/deadline.ts";
import { decodeBody } from "../../net/http/decode.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import { Fetch } from "../../net/http/fetch.ts";
import type { HttpRequest } from "../../net/http/request.ts";
import { type HttpUrl, parseUrl } from "../../net/http/url.ts";
import { defineAction } from "../action.ts";
import { asItHappened, summarize } from "../message/summary.ts";
import { requestFor } from "./request.ts";
import { type Webhook, webhookSchema } from "./schema.ts";

const LARGEST_REFUSAL = 16 * 1024;
const LONGEST_EXCERPT = 300;
const LONGEST_PAUSE = HOUR;

const TRY_AGAIN = [408, 409, 425, 429];
/** Any message would get these. Every other 4xx is about this one, which must not hold up the next. */
const WRONG_SETTINGS = [401, 402, 403, 404, 405, 407, 410, 415];

export const webhookAction = defineAction({
  schema: webhookSchema,
  destination: ({ url, headers, body, secret }) => [url, headers, body, secret],
  ungrouped: ({ perIncident }) => perIncident,

  async perform(action, { id, alerts, at, signal }, { log, publicUrl }) {
    // A receiver that tracks incidents cannot resolve one that it never saw open.
    const summary = summarize(action.perIncident ? alerts.map(asItHappened) : alerts, publicUrl, at);
    const request = requestFor(action, id, summary, log);
    try {
      return await withDeadline(action.timeout, (scope) => send(request, action, scope), signal);
    } catch (error) {
      if (error instanceof DeliveryError) throw error;
      throw new DeliveryError(messageOf(error), /certificate/.test(messageOf(error)) ? "ours" : "temporary");
    }
  },
});

async function send(request: HttpRequest, { proxy, family }: Webhook, scope: Scope): Promise<Receipt> {
  // Following a redirect would turn the POST into a GET, or hand the alert to a server that nobody named.
  const options = { followRedirects: false, maxRedirects: 0, lenientHeaders: false, wantsExpiry: false, proxy, family };
  const response = await new Fetch(request, options, scope).run();
  const { status, statusText } = response;
  const answer = `${request.url.authority} answered ${status} ${statusText}`.trim();
  if (status >= 200 && status <= 299) return { detail: answer };

  const reason = status < 400 ? redirectAdvice(response, request.url) : await excerpt(response, request.url, scope);
  const failureClass = classOf(status);
  const pauseMs = failureClass === "temporary" ? retryAfter(response) : undefined;
  throw new DeliveryError(reason ? `${answer}: ${reason}` : answer, failureClass, { pauseMs });
}

function classOf(status: number): FailureClass {
  if (status >= 500 || TRY_AGAIN.includes(status)) return "temporary";
  return status < 400 || WRONG_SETTINGS.includes(status) ? "ours" : "permanent";
}

/** The new path is as secret as the old. */
function redirectAdvice({ headers }: HttpResponse, url: HttpUrl): string {
  const target = parseUrl(headers.get("location")?.[0] ?? "", url.href) ?? url;
  return `redirects are not followed; set url to the final address, at ${target.origin}`;
}

/** Why it refused, in its own words. Servers like to quote the path. */
async function excerpt(response: HttpResponse, url: HttpUrl, scope: Scope): Promise<string> {
  const reading = response.readBody(LARGEST_REFUSAL).catch(() => {});
  await settledWithin(reading, Math.min(SECOND, scope.remainingMs / 2));
  const text = await decodeBody(response, 4 * LARGEST_REFUSAL, true).catch(() => "");
  const paths = [url.path, url.path.replace(/\?.*/, "")];
  const hidden = redactValues(text, paths, "/[redacted]");
  return cleanLine(hidden.trim(), LONGEST_EXCERPT);
}

/** The header holds seconds or a date. */
function retryAfter({ headers }: HttpResponse): number | undefined {
  const value = headers.get("retry-after")?.[0] ?? "";
  const ms = /^[\d.]+$/.test(value) ? Number(value) * SECOND : Date.parse(value) - Date.now();
  return ms > 0 ? Math.min(Math.ceil(ms), LONGEST_PAUSE) : undefined;
}
