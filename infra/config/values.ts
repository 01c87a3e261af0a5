// The kinds of value that the stack's keys take.
import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import { z } from "zod";

const LABEL = "[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?";
const DOMAIN = `(${LABEL}\\.)+(?![0-9]+$)${LABEL}`;

export const matching = (pattern: RegExp, expected: string) =>
  z.string(`expected ${expected}`).regex(pattern, `expected ${expected}`);

export const label = matching(new RegExp(`^${LABEL}$`), "lower-case letters, digits and hyphens");

/** Empty for what is no domain. Node's function alone would take `a.com/b` for `a.com`. */
const toAscii = (name: string) => (/[/\\?#]/.test(name) ? "" : domainToASCII(name));

export const domainName = z
  .string()
  .transform((name) => toAscii(name).replace(/\.$/, ""))
  .pipe(matching(new RegExp(`^${DOMAIN}$`), "a domain name"));

// IAM compares addresses case-sensitively, and they are sent with a lower-case domain.
const withAsciiDomain = z.string().transform((text) => text.replace(/@.*/, (at) => `@${toAscii(at.slice(1))}`));

export const address = withAsciiDomain.pipe(z.string().regex(new RegExp(`^[\\w+'-]+(\\.[\\w+'-]+)*@${DOMAIN}$`)));

export const addressPattern = withAsciiDomain.pipe(
  matching(/^[\w.+'*?-]+@[a-z0-9.*-]+$/, "an address, or a pattern such as *@example.com"),
);

export const ipAddress = z.string().refine(isIP, "expected an IPv4 or IPv6 address");

export const instant = z
  .union([z.iso.date(), z.iso.datetime({ offset: true }), z.iso.datetime({ offset: true, precision: -1 })], {
    error: "expected a date or a time with its zone, such as 2030-01-31T12:00:00Z",
  })
  .transform((text) => new Date(text).toISOString().replace(".000", ""));

/**
 * A list without repeats. Pulumi hands over a key's YAML list as JSON, and `pulumi config set key a,b` as it was typed.
 * Inside a mapping it is a real list, in which anything made of digits may have become a number.
 */
export function listOf<Item>(item: z.ZodType<Item>, least = 0) {
  const split = (value: unknown) => {
    if (Array.isArray(value)) return value.map((entry) => (typeof entry === "number" ? String(entry) : entry));
    if (typeof value !== "string" && typeof value !== "number") return value;
    return `${value}`.split(/[\s,"[\]]+/).filter(Boolean);
  };
  return z
    .preprocess(split, z.array(item, "expected a list").min(least, "expected at least one"))
    .transform((items) => [...new Set(items)]);
}

/** Pulumi hands over a mapping as JSON. */
export function structured<Value>(schema: z.ZodType<Value>) {
  return z.preprocess((text) => {
    try {
      return JSON.parse(String(text));
    } catch {
      return text;
    }
  }, schema);
}
