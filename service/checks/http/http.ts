import type { z } from "zod";
import { formatAddress } from "../../net/errors.ts";
import type { FetchOptions } from "../../net/http/fetch.ts";
import { REDIRECTS } from "../../net/http/redirect.ts";
import { type HttpRequest, sentTo } from "../../net/http/request.ts";
import { defineCheck } from "../check.ts";
import { type Authenticated, prepareAuthenticated } from "./auth.ts";
import { runHttp } from "./run.ts";
import { type Expectations, type HttpOptions, httpOptions } from "./schema.ts";

export interface HttpCheck extends FetchOptions, Authenticated {
  type: "http";
  maxBodySize: number;
  expect: Expectations;
  warn: Expectations | undefined;
}

type Options = Omit<HttpOptions, "type">;

export const http = defineCheck({
  schema: httpOptions.describe("Sends an HTTP request and judges the response.").transform(prepareHttp),
  label: ({ request }) => labelOf(request),
  run: (check, { scope }) => runHttp(check, scope),
});

function labelOf({ method, url, backend }: HttpRequest): string {
  return `${method} ${url.href}${backend ? ` at ${formatAddress(backend.host, backend.port)}` : ""}`;
}

function findConflict({ method, body, json, form, auth, connectTo, headers, expect, warn }: Options) {
  if (body !== undefined && json !== undefined) return { path: ["json"], message: "give either body or json" };
  if (form && (body !== undefined || json !== undefined))
    return { path: ["form"], message: "give only one of body, json and form" };
  if (auth && headers?.authorization) return { path: ["auth"], message: "give either auth or an Authorization header" };
  if (connectTo && headers?.host) return { path: ["connectTo"], message: "give either connectTo or a Host header" };
  if (connectTo && !URL.canParse(`http://${formatAddress(connectTo.host, 80)}`)) {
    return { path: ["connectTo"], message: "this host cannot be part of an address" };
  }
  if (method === "HEAD" && (expect.body ?? warn?.body)) {
    return { path: [expect.body ? "expect" : "warn", "body"], message: "the answer to HEAD has no body" };
  }
  return undefined;
}

export function prepareHttp(options: Options, context: z.RefinementCtx): HttpCheck {
  const conflict = findConflict(options);
  if (conflict) context.addIssue({ code: "custom", ...conflict });
  const { maxRedirects, maxBodySize, lenientHeaders, family, proxy, http2, connectTo, expect, warn } = options;
  const { request, ...authentication } = prepareAuthenticated(options);
  return {
    type: "http",
    request: connectTo && !conflict ? sentTo(request, connectTo) : request,
    followRedirects: options.followRedirects ?? !expectsRedirect(expect),
    wantsExpiry: (expect.certificateDaysLeft ?? warn?.certificateDaysLeft) !== undefined,
    maxRedirects,
    maxBodySize,
    lenientHeaders,
    family,
    proxy,
    expect,
    warn,
    ...(http2 && { http2 }),
    ...authentication,
  };
}

/** `status: 301` could never pass if the redirect were followed. */
function expectsRedirect({ status }: Expectations): boolean {
  const passes = (code: number) => status?.matcher.match(code).length === 0;
  return REDIRECTS.some(passes) && !passes(200);
}
