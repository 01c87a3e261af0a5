import yaml from "js-yaml";
import { FileError, UserError } from "../../../base/errors.ts";
import { isMapping } from "../../../conditions/values.ts";
import { listConfigFiles, readText } from "../../../config/files.ts";
import { parseDocuments } from "../../../config/parse.ts";
import type { Mapping } from "../draft.ts";
import { reference } from "../references.ts";

const FILE_LIMIT_MIB = 16;
const YAML_FILE = /\.ya?ml$/i;
const LISTS = ["endpoints", "external-endpoints", "suites", "services", "announcements"];
const SETTINGS = ["alerting", "maintenance", "connectivity", "security", "storage", "ui", "web", "remote", "tunneling"];

/** As Go's os.ExpandEnv finds them, after Gatus has set `$$` aside. */
const VARIABLE = /\$(?:\$|\{([a-z_]\w*)\}|([a-z_]\w*)|[\d*#@!?-])/gi;

// Gatus reads a value by the type of its key, so `1.10` in a header stays as it is. Here all values are text.
const scalar = (name: string, form: RegExp, construct: (text: string) => unknown) =>
  new yaml.Type(`tag:yaml.org,2002:${name}`, { kind: "scalar", resolve: (text) => form.test(text ?? ""), construct });
const ALL_TEXT = yaml.FAILSAFE_SCHEMA.extend({
  implicit: [scalar("merge", /^<<$/, String), scalar("null", /^(~|null|Null|NULL|)$/, () => null)],
  explicit: ["int", "float", "bool"].map((name) => scalar(name, /^/, String)),
});

/** The config in a file or a directory, merged as Gatus merges it. */
export function readGatus(path: string, notes: string[]): Mapping {
  const { files, directories, unreadable } = listConfigFiles(path);
  if (unreadable[0]) throw new UserError(`Cannot read ${unreadable[0].path}: ${unreadable[0].reason}`);
  const sources = (directories.length > 0 ? files.filter((file) => YAML_FILE.test(file)) : [path]).map((file) => ({
    file,
    parts: partsOf(file),
  }));
  if (!sources.some(({ parts }) => parts.some(isConfig))) {
    const advice = sources.some(({ parts }) => parts.some((part) => isMapping(part.services)))
      ? "give the config that the Compose file mounts, or save the one written in it as a file of its own"
      : 'no YAML there has a key such as "endpoints" or "alerting"';
    throw new UserError(`${path} holds no Gatus config: ${advice}.`);
  }
  let config: Mapping = {};
  for (const { file, parts } of sources) {
    const onClash = (key: string) => notes.push(`${key} is set again in ${file}. The first value is used.`);
    const own = parts.filter((part) => !isForeign(part));
    if (own.length === 0 && parts.length > 0) notes.push(`${file} is skipped, as it is not for Gatus.`);
    for (const part of own) config = merge(config, part, "", onClash) as Mapping;
  }
  return config;
}

function partsOf(file: string): Mapping[] {
  try {
    // Gatus puts variables in before it parses, so they need no quotes anywhere.
    return parse(readText(file, FILE_LIMIT_MIB).replace(VARIABLE, expand));
  } catch (error) {
    if (error instanceof FileError) throw new UserError(`${file}:${error.line}:${error.column}: ${error.message}`);
    throw error;
  }
}

function expand(whole: string, braced?: string, bare?: string): string {
  const name = braced ?? bare;
  return name ? reference(name) : whole === "$$" ? "$" : "";
}

/** Also finds the config in a Kubernetes ConfigMap, and in the values of Gatus's Helm chart. */
function parse(text: string): Mapping[] {
  // This has the limits, and the messages that say how to mend a file.
  parseDocuments(text);
  const isTemplate = templatesIn(text);
  return yaml
    .loadAll(text, null, { schema: ALL_TEXT })
    .filter(isMapping)
    .map((document) => Object.fromEntries(Object.entries(document).filter(([key]) => !isTemplate(key))))
    .flatMap((document) => {
      if (isMapping(document.config) && isConfig(document.config) && !isConfig(document)) return [document.config];
      if (document.kind !== "ConfigMap" || !isMapping(document.data)) return [document];
      return Object.entries(document.data).flatMap(([name, inner]) =>
        YAML_FILE.test(name) ? parse(String(inner)) : [],
      );
    });
}

/** Finds the top-level keys that only hold anchors. What they say is carried over where it is used. */
function templatesIn(text: string): (key: string) => boolean {
  const entries = text.split(/^(?=[\w.][\w.-]*:)/m).filter((entry) => /(:|^\s*-)\s+&[\w-]+(\s|$)/m.test(entry));
  const keys = new Set(entries.map((entry) => entry.split(":")[0]));
  return (key) => keys.has(key) && ![...LISTS, ...SETTINGS, "config", "data"].includes(key);
}

function isConfig(part: Mapping): boolean {
  return LISTS.some((key) => Array.isArray(part[key])) || SETTINGS.some((key) => isMapping(part[key]));
}

/** A Compose file or a manifest that lies beside the config. */
function isForeign(part: Mapping): boolean {
  return !isConfig(part) && (isMapping(part.services) || "apiVersion" in part);
}

function merge(first: unknown, second: unknown, path: string, onClash: (key: string) => void): unknown {
  if (first === undefined || first === null || second === null) return first ?? second;
  if (Array.isArray(first) && Array.isArray(second)) return [...first, ...second];
  if (!isMapping(first) || !isMapping(second)) {
    if (first !== second) onClash(path.slice(1));
    return first;
  }
  const merged = new Map(Object.entries(first));
  for (const [key, value] of Object.entries(second)) {
    merged.set(key, merge(merged.get(key), value, `${path}.${key}`, onClash));
  }
  return Object.fromEntries(merged);
}
