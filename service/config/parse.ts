import yaml from "js-yaml";
import { FileError } from "../base/errors.ts";

const DEEPEST = 64;
export const MOST_VALUES_IN_FILE = 2_000_000;
/** A long text counts as one value for so many characters. */
const CHARACTERS_PER_VALUE = 64;

const TOO_DEEP = `values are nested more than ${DEEPEST} levels deep, or an alias contains itself`;
const TOO_MANY = `with its aliases expanded the file has more than ${MOST_VALUES_IN_FILE.toLocaleString("en")} values`;
const NO_COMMENTS = "JSON and YAML have no // or /* comments; remove this comment, or start it with #";

// YAML 1.2, in which `no` and `22:30` are text, plus the merge key `<<`.
const merge = new yaml.Type("tag:yaml.org,2002:merge", { kind: "scalar", resolve: (text) => text === "<<" });
const options = {
  schema: yaml.CORE_SCHEMA.extend({ implicit: [merge] }),
  maxDepth: DEEPEST,
  maxTotalMergeKeys: MOST_VALUES_IN_FILE,
};

/** Some of the parser's own messages quote the text, which may be a password. These replace them. */
const EXPLANATIONS: [RegExp, string][] = [
  [/alias/, "this alias has no anchor before it in the same document; if it is text that starts with *, quote it"],
  [/\btag\b/, "YAML tags are not supported; if this is text that starts with !, quote it"],
  [/maxDepth/, TOO_DEEP],
  [/maxTotalMergeKeys/, TOO_MANY],
  [/duplicated mapping key/, "this key appears twice in the same mapping; remove one"],
  [/tab characters/, "YAML does not allow tabs in indentation; use spaces"],
  [/bad indentation/, 'bad indentation, or a value that needs quotes (it holds ": " or starts with a symbol)'],
  [/missed comma/, "a comma or a closing bracket is missing; within [ ] and { }, a value with ${…} needs quotes"],
  [/escape sequence|hexadecimal/, "unknown escape in double quotes; double the backslash, or use single quotes"],
  [/within a \w+ quoted scalar/, "a closing quote is missing before this point"],
  [/within a flow collection/, "a closing ] or } is missing before this point"],
  [/multiline key/, "a line before this has no colon after its key, no space after the colon, or no closing quote"],
];

/** What pasting leaves in a file. The parser stumbles over these on the same line or the next, and cannot say why. */
const PASTED: [RegExp, string][] = [
  [/(^ *|[:-])\u00a0/m, "there is a no-break space on this line or the one before; use a plain space"],
  [/^```/m, "remove the ``` lines of the Markdown code block"],
  [/(^|[,{[])[ \t]*\/[/*]/m, NO_COMMENTS],
];

/** The documents of a YAML or JSON file, as plain data. Throws a FileError. */
export function parseDocuments(text: string, listener?: yaml.LoadOptions["listener"]): unknown[] {
  refuseJsonComment(text);
  try {
    const documents = yaml.loadAll(text, null, { ...options, listener });
    if (sizeOf(documents) > MOST_VALUES_IN_FILE) throw new FileError(TOO_MANY);
    return documents;
  } catch (error) {
    if (!(error instanceof yaml.YAMLException)) throw error;
    const { line, column } = error.mark;
    const nearby = text
      .split("\n", line + 1)
      .slice(-2)
      .join("\n");
    const explanation = explanationOf(nearby, PASTED) ?? explanationOf(error.reason, EXPLANATIONS) ?? error.reason;
    throw new FileError(explanation, line + 1, column + 1);
  }
}

/** To YAML such a comment is text, which joins the next key or value and does its harm somewhere else. */
function refuseJsonComment(text: string): void {
  const token = /[\s{}[\],:]+|"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*|true|false|null|(?<!\S)#.*/iy;
  let end = 0;
  while (token.test(text)) end = token.lastIndex;
  if (!/^\/[/*]/.test(text.slice(end, end + 2))) return;
  const lines = text.slice(0, end).split(/\r\n?|\n/);
  throw new FileError(NO_COMMENTS, lines.length, (lines.at(-1)?.length ?? 0) + 1);
}

function explanationOf(text: string, explanations: [RegExp, string][]): string | undefined {
  return explanations.find(([pattern]) => pattern.test(text))?.[1];
}

/** How many values there would be with every alias written out. Counting stops soon after `limit`. */
export function sizeOf(value: unknown, limit = MOST_VALUES_IN_FILE, depth = 0): number {
  if (typeof value === "string") return 1 + Math.floor(value.length / CHARACTERS_PER_VALUE);
  if (typeof value !== "object" || value === null) return 1;
  if (depth > DEEPEST) throw new FileError(TOO_DEEP);
  let size = 1;
  for (const child of Object.values(value)) {
    size += sizeOf(child, limit - size, depth + 1);
    if (size > limit) break;
  }
  return size;
}
