// The tags of RFC 7489, section 6.3, and those that its successor adds. Receivers ignore any other.

export const POLICIES = ["none", "quarantine", "reject"];

const isReportAddress = (text: string) =>
  /^(mailto:[^\s@!]+@[^\s@!]+|(?!mailto:)[a-z][a-z\d+.-]*:[^\s!]+)(!\d+[kmgt]?)?$/i.test(text.trim());

type Rule = [accepts: (value: string) => boolean, expected: string];

const oneOf = (...values: string[]): Rule => [(value) => values.includes(value), `one of ${values.join(", ")}`];
const ADDRESSES: Rule = [
  (value) => value.split(",").every(isReportAddress),
  "addresses such as mailto:reports@example.com, with commas between them",
];

const OPTIONS = new Map<string, Rule>([
  ["np", oneOf(...POLICIES)],
  ["adkim", oneOf("r", "s")],
  ["aspf", oneOf("r", "s")],
  ["t", oneOf("y", "n")],
  ["psd", oneOf("y", "n", "u")],
  ["rf", oneOf("afrf")],
  ["fo", [(value) => /^[01ds](\s*:\s*[01ds])*$/.test(value), "0, 1, d or s, with colons between several"]],
  ["pct", [(value) => /^\d{1,3}$/.test(value) && Number(value) <= 100, "a whole number from 0 to 100"]],
  ["ri", [(value) => /^\d+$/.test(value), "a number of seconds"]],
  ["rua", ADDRESSES],
  ["ruf", ADDRESSES],
]);

/** The optional tags whose value receivers will ignore. */
export function badOptions(tags: Map<string, string>): { tag: string; value: string; expected: string }[] {
  return [...tags].flatMap(([tag, value]) => {
    const [accepts, expected = ""] = OPTIONS.get(tag) ?? [];
    return accepts?.(value.toLowerCase()) === false ? { tag, value, expected } : [];
  });
}

export function asksForReports(tags: Map<string, string>): boolean {
  return tags.get("rua")?.split(",").some(isReportAddress) ?? false;
}
