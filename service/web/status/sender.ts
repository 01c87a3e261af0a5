import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Context } from "hono";
import { Pacer } from "./pacer.ts";
import type { Summary } from "./summary.ts";

type Body = Buffer<ArrayBuffer>;

const ACCEPTS_GZIP = /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/i;

/** Sends one form of the summary to any number of visitors. Each form has its own queue, so a run on one spares the others. */
export function senderOf(type: string) {
  const pacer = new Pacer();
  const bodies = new WeakMap<Summary, Map<string, Promise<Body>>>();

  function once(summary: Summary, key: string, make: () => Promise<Body>): Promise<Body> {
    const made = bodies.get(summary) ?? new Map<string, Promise<Body>>();
    const body = made.get(key) ?? make();
    bodies.set(summary, made.set(key, body));
    return body;
  }

  /** `write` is called once for each summary and `variant`. */
  return async (c: Context, summary: Summary, write: () => string | Promise<string>, variant = "") => {
    const plain = () => once(summary, variant, async () => Buffer.from(await write()));
    const zipped = () => once(summary, `gzip ${variant}`, async () => promisify(gzip)(await plain()));
    const zip = ACCEPTS_GZIP.test(c.req.header("accept-encoding") ?? "");
    const body = await (zip ? zipped() : plain());
    if (!(await pacer.admit(body.length)))
      return c.text("Too many are asking. Try again shortly.\n", 503, { "retry-after": "30" });
    return c.body(body, summary.knownAt === undefined ? 503 : 200, {
      "content-type": `${type}; charset=utf-8`,
      vary: "accept-encoding",
      ...(zip && { "content-encoding": "gzip" }),
    });
  };
}
