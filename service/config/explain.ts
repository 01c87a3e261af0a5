import { z } from "zod";
import { OPERATORS } from "../conditions/operators.ts";
import { isMapping } from "../conditions/values.ts";
import { adviceFor, ourNameFor } from "./guesses.ts";
import { lastKey, type Flaw, type Path } from "./problem.ts";
import { closest, didYouMean } from "./suggest.ts";

// Zod's issues, reworded for operators. A message that a schema gives itself is kept. No message here quotes a value
// that could be a secret.

type Issue = z.core.$ZodIssue;

const NO_FORM_FITS = "is not in any of the forms allowed here";

const KINDS: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "a mapping",
  record: "a mapping",
  null: "no value",
};

/** The keys that were allowed where an issue's `keys` were not. Only the error map gets to see the schema. */
const allowedKeys = new WeakMap<string[], string[]>();

export function validate<Schema extends z.ZodType>(
  schema: Schema,
  input: unknown,
): { value: z.output<Schema> } | { flaws: Flaw[] } {
  const result = schema.safeParse(input, { error: reword });
  return result.success ? { value: result.data } : { flaws: explainAll(result.error.issues, [], input) };
}

function reword(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case "invalid_type": {
      const quotable = issue.expected === "string" && ["number", "boolean"].includes(typeof issue.input);
      return `expected ${kindName(issue.expected)}, got ${kindOf(issue.input)}${quotable ? "; put it in quotes" : ""}`;
    }
    case "invalid_value":
      return expectedOneOf(issue.values, issue.input);
    case "too_small":
      if (issue.origin !== "number" && issue.minimum === 1) return "must not be empty";
      return `must be ${issue.inclusive === false ? "more than" : "at least"} ${issue.minimum}${unitOf(issue.origin)}`;
    case "too_big":
      return `must be ${issue.inclusive === false ? "less than" : "at most"} ${issue.maximum}${unitOf(issue.origin)}`;
    case "invalid_format":
      if (issue.format === "regex") return `must match ${issue.pattern}`;
      return `is not a valid ${{ url: "URL", email: "mail address" }[issue.format as string] ?? issue.format}`;
    case "unrecognized_keys":
      if (issue.inst instanceof z.ZodObject) allowedKeys.set(issue.keys, Object.keys(issue.inst.shape));
      return undefined;
    case "invalid_union":
      return discriminatorMessage(issue) ?? NO_FORM_FITS;
    default:
      return undefined;
  }
}

function discriminatorMessage({ inst, input }: z.core.$ZodRawIssue): string | undefined {
  if (!(inst instanceof z.ZodDiscriminatedUnion) || !isMapping(input)) return undefined;
  const key = inst.def.discriminator;
  const known = [...(inst._zod.propValues[key] ?? [])].map(String).sort();
  const given = input[key];
  const choices = `use one of ${known.join(", ")}`;
  if (typeof given !== "string") return choices;
  return `"${given}" is unknown; ${didYouMean(given, known) ?? choices}`;
}

function explainAll(issues: Issue[], base: Path, input: unknown): Flaw[] {
  const flaws = issues.flatMap((issue) => explain(issue, [...base, ...(issue.path as Path)], input));
  // A misspelt key is one mistake, not an unknown key and a missing one. If that key is there too, its mistakes count.
  const meant = new Set(flaws.flatMap((flaw) => (flaw.meant ? [flaw.meant.join()] : [])));
  if (meant.has("url")) meant.add("checks");
  return flaws.filter((flaw) => !meant.has(flaw.path.join()) || valueAt(input, flaw.path) !== undefined);
}

function explain(issue: Issue, path: Path, input: unknown): Flaw[] {
  const value = valueAt(input, path);
  const key = lastKey(path);
  const flaw = (message: string) => [{ path, message: key === undefined ? message : `${key}: ${message}` }];

  if (issue.code === "unrecognized_keys" && isMapping(value)) {
    // Conditions are the one kind of mapping that no zod object describes.
    const allowed = allowedKeys.get(issue.keys) ?? Object.keys(OPERATORS);
    return issue.keys.map((unknown) => unknownKey(path, unknown, value[unknown], allowed));
  }
  if (value === undefined && issue.code !== "custom") {
    const choices = /^(use one of|give it) /.test(issue.message) ? `; ${issue.message}` : "";
    return [{ path, message: `"${key}" is missing${choices}` }];
  }
  if (value === null && issue.code !== "custom") return flaw("has no value; give it one, or remove it");
  if (issue.code === "invalid_key") return flaw(issue.issues[0]?.message ?? issue.message);
  if (issue.code !== "invalid_union" || issue.errors.length === 0) return flaw(issue.message);

  // Of a union's forms, the one that was meant is the one whose kind fits and that has the fewest faults.
  const [nearest] = issue.errors.filter((issues) => !issues.every(isWrongKind)).sort((a, b) => a.length - b.length);
  if (nearest) return explainAll(nearest, path, input);
  if (issue.message !== NO_FORM_FITS) return flaw(issue.message);
  return flaw(`expected ${[...new Set(expectations(issue))].join(" or ")}, got ${kindOf(value)}`);
}

export function unknownKey(path: Path, key: string, value: unknown, allowed: string[]): Flaw {
  const at = { path: [...path, key], atKey: true };
  const advice = adviceFor(key, allowed);
  if (advice) return { ...at, message: `unknown key "${key}"; ${advice}` };
  const match = ourNameFor(key, allowed) ?? closest(key, allowed);
  if (match) return { ...at, message: `unknown key "${key}"; did you mean "${match}"?`, meant: [...path, match] };
  // In `{ password:abc }` and `{ password: a,bc }` the parser takes part of the secret for a key.
  if (value === null || /[:=]/.test(key)) {
    return { ...at, message: "unknown key; put a space after each colon, and quotes around a value with a comma" };
  }
  const orPath = allowed.includes("json") && allowed.includes("not") ? `, or a JSONPath such as $.${key}` : "";
  return { ...at, message: `unknown key "${key}"; use one of ${allowed.join(", ")}${orPath}` };
}

function isWrongKind(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === "invalid_union") return issue.errors.flat().every(isWrongKind);
  return issue.code === "invalid_type" || issue.code === "invalid_value";
}

function expectations(issue: Issue): string[] {
  if (issue.code === "invalid_union") return issue.errors.flat().flatMap(expectations);
  if (issue.code === "invalid_value") return issue.values.map((value) => JSON.stringify(value));
  return issue.code === "invalid_type" ? [kindName(issue.expected)] : [];
}

function expectedOneOf(values: unknown[], given: unknown): string {
  const choices = values.map(String);
  const hint = typeof given === "string" ? didYouMean(given, choices) : undefined;
  return `expected ${choices.length > 1 ? "one of " : ""}${choices.join(", ")}${hint ? `; ${hint}` : ""}`;
}

function valueAt(input: unknown, path: Path): unknown {
  let value = input;
  for (const step of path) {
    // An index into something that is no list comes from a list written as its only item.
    if (typeof step === "number") value = Array.isArray(value) ? value[step] : value;
    else value = isMapping(value) ? value[step] : undefined;
  }
  return value;
}

export function kindOf(value: unknown): string {
  return kindName(value === null ? "null" : Array.isArray(value) ? "array" : typeof value);
}

function kindName(type: string): string {
  return KINDS[type] ?? type;
}

function unitOf(origin: string): string {
  return { string: " characters", array: " items" }[origin] ?? "";
}
