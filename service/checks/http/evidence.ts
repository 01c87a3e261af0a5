import { decodeBody } from "../../net/http/decode.ts";
import type { HttpResponse } from "../../net/http/exchange.ts";
import type { Fetch } from "../../net/http/fetch.ts";
import { SECRET_HEADER } from "../../net/http/request.ts";
import type { Evidence } from "../result.ts";

const MOST_HEADERS = 40;
const LARGEST_DECODED = 1024 * 1024;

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
  const body =
    text ?? (await decodeBody(response, LARGEST_DECODED, true).catch(() => "[the body could not be decoded]"));
  const lines = [
    `${request.method} ${withoutQuery(request.url.href)}`,
    "",
    `${response.status} ${response.statusText}`,
    ...headers,
    "",
    body.includes("\0") ? "[binary content]" : body,
  ];
  const content = setCookies.slice(-MOST_HEADERS).reduce(withoutCookie, lines.join("\n"));
  return { filename: "response.txt", contentType: "text/plain; charset=utf-8", content };
}

/** A debug page echoes the session. Short cookies are settings, such as theme=dark. */
function withoutCookie(text: string, setCookie: string): string {
  const value = /^[^=;]*=([^;]{10,})/.exec(setCookie)?.[1];
  return value ? text.replaceAll(value, "[redacted]") : text;
}

/** A login redirect carries its tokens there. */
function withoutQuery(url: string): string {
  return url.replace(/([?#]).*/, "$1…");
}
