import { redactValues } from "../../base/redact.ts";
import { decodeBody } from "../../net/http/decode.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import type { Fetch } from "../../net/http/fetch.ts";
import { SECRET_HEADER } from "../../net/http/request.ts";
import type { Evidence } from "../result.ts";

const MOST_HEADERS = 40;
const LARGEST_DECODED = 1024 * 1024;
/** Far more than is kept of evidence, so that a cookie cut in two here lies beyond the final cut. */
const LONGEST_SEARCHED = 64 * 1024;

/** The response as a plain text file, without cookies or credentials. `text` is the body, if it has been decoded. */
export async function evidenceOf(
  { request, setCookies }: Fetch,
  response: HttpResponse,
  text: string | undefined,
): Promise<Evidence> {
  const headers = [...response.headers].slice(0, MOST_HEADERS).map(([name, values]) => {
    if (SECRET_HEADER.test(name)) return `${name}: [redacted]`;
    return `${name}: ${name === "location" ? withoutQuery(values.join(", ")) : values.join(", ")}`;
  });
  const body = text ?? (await decodeBody(response, LARGEST_DECODED).catch(() => "[the body could not be decoded]"));
  const lines = [
    `${request.method} ${withoutQuery(request.url.href)}`,
    "",
    `${response.status} ${response.statusText}`,
    ...headers,
    "",
    body.includes("\0") ? "[binary content]" : body,
  ];
  const content = redactValues(
    lines.join("\n").slice(0, LONGEST_SEARCHED),
    setCookies.slice(-MOST_HEADERS).flatMap(sessionIn),
  );
  return { filename: "response.txt", contentType: "text/plain; charset=utf-8", content };
}

/** A debug page echoes the session. Short cookies are settings, such as theme=dark. */
export function sessionIn(setCookie: string): string[] {
  return /^[^=;]*=([^;]{10,})/.exec(setCookie)?.slice(1) ?? [];
}

/** A login redirect carries its tokens there. */
function withoutQuery(url: string): string {
  return url.replace(/([?#]).*/, "$1…");
}
