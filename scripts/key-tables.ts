// Fills the manual's tables of keys from the validators' own descriptions: `npm run schema`, or with pages as arguments.
// A table follows a line such as `<!-- keys: tests.checks.http.expect -->`. A step is a key, or the type of a check or an
// action. A path that ends before the type gives the keys that all types share, and one that ends at it, the others.
import { globSync, readFileSync, writeFileSync } from "node:fs";
import { format, resolveConfig } from "prettier";
import { configJsonSchema } from "../service/config/json-schema.ts";

interface Schema {
  properties?: Record<string, Schema>;
  required?: string[];
  description?: string;
  default?: unknown;
  const?: unknown;
  items?: Schema;
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
}

const TABLE = /^<!-- keys: (\S+)(?: except ([^>]+))? -->\n(?:\n(?:\|.*\n)+)?/gm;
const root = JSON.parse(configJsonSchema()) as Schema;

/** The page with its tables brought up to date. */
export async function withKeyTables(page: string): Promise<string> {
  const filled = readFileSync(page, "utf8").replace(TABLE, (old, path: string, except = "") => {
    const rows = rowsAt(path).filter((row) => !except.split(" ").includes(row.split("`")[1]));
    return `${old.split("\n")[0]}\n\n| Key | Default | Meaning |\n| - | - | - |\n${rows.join("\n")}\n`;
  });
  return format(filled, { ...(await resolveConfig(page)), filepath: page });
}

/** Each form of mapping that a value may have. */
function mappingsOf(schema: Schema | undefined): Schema[] {
  if (!schema) return [];
  const { properties, items, anyOf = [], oneOf = [], allOf = [] } = schema;
  return properties ? [schema] : [items, ...anyOf, ...oneOf, ...allOf].flatMap(mappingsOf);
}

function rowsAt(path: string): string[] {
  let forms = [root];
  let shared: string[] = [];
  for (const step of path.split(".")) {
    const ofType = forms.filter(({ properties }) => properties?.type?.const === step);
    shared = ofType.length > 0 ? sharedRows(forms) : [];
    forms = ofType.length > 0 ? ofType : forms.flatMap(({ properties }) => mappingsOf(properties?.[step]));
  }
  if (forms.length === 0) throw new Error(`the config has no keys at ${path}`);
  return sharedRows(forms).filter((row) => !shared.includes(row));
}

/** As the first form has them. */
function sharedRows(forms: Schema[]): string[] {
  const [{ properties = {}, required = [] } = {}] = forms;
  return Object.entries(properties)
    .filter(([key]) => key !== "type" && forms.every((form) => form.properties?.[key]))
    .map(([key, schema]) => {
      // A default that is no plain value is the last sentence of its description.
      const [meaning = "", described = ""] = (schema.description ?? "").split(/ Default: /);
      const fallback = required.includes(key) ? "required" : defaultOf(schema) || asCell(described).replace(/\.$/, "");
      return `| \`${key}\` | ${fallback} | ${asCell(meaning).replace(/[^.]$/, "$&.")} |`;
    });
}

function defaultOf({ default: value }: Schema): string {
  const text = typeof value === "string" ? value : JSON.stringify(value)?.replaceAll('"', "").replaceAll(",", ", ");
  return !text || text === "[]" || text === "{}" ? "" : `\`${text}\``;
}

function asCell(text: string): string {
  const escaped = text.replace(/`[^`]*`|[*<$]/g, (found) => (found.length > 1 ? found : `\\${found}`));
  return escaped.replaceAll("|", "\\|");
}

if (process.argv[1] === import.meta.filename) {
  const pages = process.argv.length > 2 ? process.argv.slice(2) : globSync("docs/**/*.md");
  for (const page of pages) writeFileSync(page, await withKeyTables(page));
}
