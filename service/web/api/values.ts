import { z } from "zod";
import { STANDINGS } from "../../alerting/standing.ts";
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

/** In a request: who is acting. With a token this is taken on trust; the name of a login replaces it. */
export const actor = line(100).min(1).default("API").describe("Who does this, for the record");

export const range = z.enum(["24h", "30d", "1y"]);

export const idParam = z.object({ id: z.string().meta({ format: "uuid" }) });

export const standings = z
  .array(
    z.object({
      action: z.string(),
      recipient: z.string().describe("Empty for an action that is not mail"),
      standing: z.enum(STANDINGS),
      reason: text.optional(),
      until: timestamp.optional().describe("When the hold ends, or by when the recipient is to have been told"),
      fallbackFor: z.string().optional(),
    }),
  )
  .optional()
  .describe("Where each recipient stands with it while it is open, worst first");
