import { registerSecret } from "../../base/redact.ts";
import { httpUrl, parseUrl } from "../../net/http/url.ts";
import { join, type Piece } from "../message/template.ts";

/** Long, and with a digit: a token rather than a word that would then be blanked wherever it occurs. */
const TOKEN = /(?=[\w-]*\d)[\w-]{16,}/g;

/** Throws unless the pieces make an http or https address whose server no placeholder can choose. */
export function toAddress(pieces: Piece[]): string {
  const firstValue = pieces.findIndex((piece) => typeof piece !== "string");
  if (firstValue >= 0 && !/^\s*https?:\/\/[^/?#]+[/?]/i.test(pieces.slice(0, firstValue).join(""))) {
    throw new Error("a placeholder can only be in the path or the query");
  }
  // No encoding keeps ".." from climbing the path.
  const address = join(pieces, (text) => encodeURIComponent(text.replace(/^\.\.?$/, "_"))).trim();
  const { error } = httpUrl.safeParse(address);
  if (error) throw new Error(error.issues[0]?.message);
  return address;
}

/** Whoever knows a webhook's address can post to it. */
export function hideAddress(source: string): void {
  const url = parseUrl(source);
  const path = url ? url.pathname + url.search : source;
  if (path !== "/") registerSecret(source.trim());
  for (const [token] of path.matchAll(TOKEN)) registerSecret(token);
}
