import { z } from "zod";
import { cleanLine } from "../../base/clean-text.ts";
import { redact } from "../../base/redact.ts";

/** In an answer: epoch milliseconds, given out as ISO 8601. */
export const timestamp = z
  .number()
  .transform((ms) => new Date(ms).toISOString())
  .pipe(z.string().meta({ format: "date-time" }));

/** In an answer: free text, which a secret may have found its way into. */
export const text = z.string().overwrite(redact);

/** In a request: a line that a person wrote, made fit to store. */
export function line(longest: number) {
  return z
    .string()
    .trim()
    .max(longest)
    .overwrite((given) => cleanLine(given, longest));
}

/** In a request: who is acting. There is one token for all, so this is taken on trust. */
export const actor = line(100).min(1).default("API").describe("Who does this, for the record");

export const range = z.enum(["24h", "30d", "1y"]);

export const idParam = z.object({ id: z.string().meta({ format: "uuid" }) });
