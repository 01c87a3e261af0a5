import { HTTPException } from "hono/http-exception";
import type { ContentfulStatusCode } from "hono/utils/http-status";
import type { z } from "zod";
import { codeOf, messageOf } from "../base/errors.ts";
import { redact } from "../base/redact.ts";
import type { Web } from "./context.ts";

/** Of a socket, and the classes of PostgreSQL for connections, resources and shutdowns. */
const OUTAGE_CODES = /^(E[A-Z_]+$|08|53|57)/;
/** The driver gives these no code. */
const OUTAGE_MESSAGES = /Connection terminated|timeout exceeded when trying to connect|Query read timeout/;

/** Throw it to answer with this status: as JSON in the API, as a page elsewhere. */
export function refusal(status: ContentfulStatusCode, message: string): HTTPException {
  return new HTTPException(status, { message });
}

/** A refusal of input that also says which fields are wrong, so that a form can show each mistake in its place. */
export class Mistakes extends HTTPException {
  readonly byField: Record<string, string>;

  constructor(message: string, byField: Record<string, string>) {
    super(400, { message });
    this.byField = byField;
  }
}

/** Refuses input that does not fit, naming each field that is wrong. */
export function validated<Schema extends z.ZodType>(schema: Schema, input: unknown): z.output<Schema> {
  const parsed = schema.safeParse(input);
  if (parsed.success) return parsed.data;
  const { issues } = parsed.error;
  const problems = issues.map(({ path, message }) => [path.join("."), message].filter(Boolean).join(": "));
  throw new Mistakes(
    problems.join("; "),
    Object.fromEntries(issues.map(({ path, message }) => [path[0] ?? "", message])),
  );
}

/** What to tell the client about an error. Of a fault of our own it learns nothing; the log does. */
export function explain(error: unknown, { engine, log }: Web): { status: ContentfulStatusCode; message: string } {
  if (error instanceof HTTPException) return { status: error.status, message: redact(error.message) };
  if (engine.unready || OUTAGE_CODES.test(codeOf(error) ?? "") || OUTAGE_MESSAGES.test(messageOf(error))) {
    return { status: 503, message: "The database is out of reach. Checks and alerts go on; try again shortly." };
  }
  log.error(`A request failed: ${error instanceof Error ? error.stack : messageOf(error)}`);
  return { status: 500, message: "Watchpost failed at this request. Its log says why." };
}
