import { createHmac } from "node:crypto";
import { cleanLine } from "../../base/clean-text.ts";
import { DeliveryError } from "../../base/delivery.ts";
import { messageOf } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import { type HttpRequest, prepareRequest } from "../../net/http/request.ts";
import { httpUrl } from "../../net/http/url.ts";
import type { Summary } from "../message/summary.ts";
import { isTemplate, join, renderPieces } from "../message/template.ts";
import { type Body, defaultBody, renderBody } from "./body.ts";
import type { Webhook } from "./schema.ts";
import { toAddress } from "./url.ts";

const LONGEST_HEADER = 2000;

/** A template that fails gives way to the default, so that the alert still goes out. Only the address has none. */
export function requestFor(action: Webhook, id: string, summary: Summary, log: Logger): HttpRequest {
  const unlessItFails = <T>(what: string, render: () => T): T | undefined => {
    try {
      return render();
    } catch (error) {
      log.warn({ action: action.name }, `the template of ${what} failed, so it is not used: ${messageOf(error)}`);
      return undefined;
    }
  };
  const { body: source, method, tls, secret } = action;
  const given = Object.entries(action.headers);
  // This takes a header's value for a secret by its name, so it must not see those that differ each time.
  const fixed = Object.fromEntries(given.filter(([, value]) => !isTemplate(value)));
  const request = prepareRequest({ url: urlFor(action, summary), method, headers: fixed, tls });

  const own = source && unlessItFails("the body", () => renderBody(source, summary, fixed["content-type"]));
  const body = method === "GET" ? undefined : own || defaultBody(id, summary);
  const headers: Record<string, string> = { "idempotency-key": id, ...request.headers };
  for (const [name, value] of given.filter(([, text]) => isTemplate(text))) {
    const line = unlessItFails(`the header ${name}`, () => join(renderPieces(value, summary), toHeaderText));
    if (line) headers[name] = Buffer.from(line.replace(/\p{Cc}/gu, " ").trim()).toString("latin1");
  }
  if (body) headers["content-type"] = body.contentType;
  if (secret) headers["x-watchpost-signature"] = sign(body, secret);
  return { ...request, headers, body: body && Buffer.from(body.text) };
}

export function urlFor({ url }: Webhook, summary: Summary) {
  try {
    return httpUrl.parse(toAddress(renderPieces(url, summary)));
  } catch (error) {
    throw new DeliveryError(`the template of the url failed: ${messageOf(error)}`, "permanent");
  }
}

const toHeaderText = (text: string) => cleanLine(text, LONGEST_HEADER);

function sign(body: Body | undefined, secret: string): string {
  const hmac = createHmac("sha256", secret).update(body?.text ?? "");
  return `sha256=${hmac.digest("hex")}`;
}
