import type { MiddlewareHandler } from "hono";
import { hashToken, tokenHashesOf } from "../../checks/heartbeat.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { withText } from "../rewrite.ts";
import { isRead } from "./guards.ts";
import { isViewer, personOf } from "./person.ts";

const MARK = "[redacted]";
/** The proof in an acknowledge link, and the token in a reply address, from which proofs are made. */
const ALERT_KEYS = /(?<=\/|%2F)[\da-z]{6,7}\.[\da-f]{32}|(?<=reply(?:\+|%2B))[\da-f]{32}/gi;
const PING_TOKENS = /(?<=\/ping\\*\/|ping\+)[\w.~-]*[\w~-]/g;

export const operatorsOnly: MiddlewareHandler = (c, next) => {
  if (!isViewer(c)) return next();
  const person = personOf(c);
  throw refusal(
    403,
    person
      ? `${person} is a viewer. This is for those in WATCHPOST_OIDC_OPERATORS.`
      : "WATCHPOST_READ_TOKEN only lets you look. This needs WATCHPOST_TOKEN.",
  );
};

/** A viewer changes nothing, and is shown no key to a change. Other servers' answers and jobs' output may quote one. */
export function confineViewers({ engine }: Web): MiddlewareHandler {
  // Long tokens are hidden from everyone, wherever they stand.
  const isPingToken = (word: string) => {
    const hash = hashToken(word);
    return engine.setup.config.tests.some((test) => tokenHashesOf(test).includes(hash));
  };
  const withoutKeys = (text: string) =>
    text.replace(ALERT_KEYS, MARK).replace(PING_TOKENS, (word) => (isPingToken(word) ? MARK : word));
  return async (c, next) => {
    if (!isRead(c)) return operatorsOnly(c, next);
    await next();
    if (isViewer(c) && /html|json/.test(c.res.headers.get("content-type") ?? "")) {
      c.res = await withText(c.res, withoutKeys);
    }
  };
}
