import { z } from "zod";
import { name, oneOrMany } from "../base/config-values.ts";
import { timeZone } from "./time-values.ts";

/** An address that anyone may see and follow. */
function address(start: RegExp, expected: string) {
  return z
    .string()
    .trim()
    .refine((text) => start.test(text) && URL.canParse(text), { error: `expected ${expected}`, abort: true })
    .refine((text) => !new URL(text).username && !new URL(text).password, "is public, so must not hold a login");
}

const link = z.strictObject({
  name: name.describe("The text of the link"),
  url: address(/^(https?:\/\/|mailto:|tel:)/i, "a URL that starts with https://, http://, mailto: or tel:").describe(
    "Where it leads",
  ),
});

// An empty list is refused because it would pick every test, the opposite of what it says.
const selection = oneOrMany(name).refine((names) => names.length > 0, "must not be empty; leave it out instead");

const group = z.strictObject({
  name: name.describe("The heading"),
  tests: selection.optional().describe("Its tests, where * stands for any text. Without tests and tags: all"),
  tags: selection.optional().describe("It also has the tests with one of these tags"),
});

export const statusPageSchema = z.strictObject({
  title: name.optional().describe("The page's name. Default: Status"),
  description: z.string().trim().optional().describe("Plain text above the services"),
  logo: address(/^(https?:\/\/|data:image\/)/i, "the URL of an image, which starts with https://, http:// or data:")
    .optional()
    .describe("An image's https:, http: or data: URL"),
  url: address(/^https?:\/\/[^#]+$/i, "the page's address, such as https://status.example.com/status")
    .optional()
    .describe("Its public address, for the feed. Default: WATCHPOST_URL/status"),
  links: z.array(link).default([]).describe("Links for the header, each a name and a url"),
  timezone: timeZone.optional().describe("The zone of its days, and of reports. Default: UTC"),
  groups: z.array(group).default([]).describe("Headings. A test goes under the first that picks it"),
});

export type StatusPage = z.output<typeof statusPageSchema>;
