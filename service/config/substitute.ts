import { dirname, resolve } from "node:path";
import { FileError } from "../base/errors.ts";
import { isMapping } from "../conditions/values.ts";
import { readText } from "./files.ts";
import type { Flaw, Path } from "./problem.ts";
import { hide, hideWrittenSecrets, isSecretVariable } from "./secrets.ts";
import { didYouMean } from "./suggest.ts";

const REFERENCED_FILE_LIMIT_MIB = 1;

const REFERENCE = /\$\$\{|\$\{([^}]*)(\}?)/g;
const VARIABLE = /^([A-Za-z_]\w*)(?::-(.*))?$/s;
const MALFORMED = "a reference is written ${NAME}, ${NAME:-default} or ${file:path}; for a literal ${ write $${";
const NO_EACH = "${each} works only in a test that has a list under each, such as each: [eu, us]";

/** Replaces `${…}` in the strings of entries, and registers the values that look secret. One serves one load. */
export class Substitution {
  readonly #env: NodeJS.ProcessEnv;
  readonly #files = new Map<string, string | FileError>();
  readonly #onReference: ((path: string) => void) | undefined;

  constructor(env: NodeJS.ProcessEnv, onReference?: (path: string) => void) {
    this.#env = env;
    this.#onReference = onReference;
  }

  /** Gives a copy, and leaves a reference that it cannot complete as it was. */
  apply(entry: unknown, file: string): { value: unknown; flaws: Flaw[] } {
    const flaws: Flaw[] = [];
    const type = isMapping(entry) ? entry.type : undefined;

    const inText = (text: string, path: Path) =>
      text.replace(REFERENCE, (whole, body: string | undefined, closed: string, index: number) => {
        if (body === undefined) return "${";
        const found = closed ? this.#lookUp(body, file) : { problem: MALFORMED };
        if ("problem" in found) {
          flaws.push({ path, message: found.problem });
          return whole;
        }
        const around = `${text.slice(0, index)}\0${text.slice(index + whole.length)}`;
        if (found.isFile || isSecretVariable(found.name, found.value, path, around, type)) hide(found.value);
        return found.value;
      });

    const visit = (value: unknown, path: Path): unknown => {
      if (typeof value === "string") {
        hideWrittenSecrets(value, path);
        return value.includes("${") ? inText(value, path) : value;
      }
      if (Array.isArray(value)) return value.map((item, index) => visit(item, [...path, index]));
      if (!isMapping(value)) return value;
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, visit(item, [...path, key])]));
    };
    return { value: visit(entry, []), flaws };
  }

  #lookUp(reference: string, file: string): { name: string; value: string; isFile?: true } | { problem: string } {
    if (/^file:(?!-)./.test(reference)) {
      const path = resolve(dirname(file), reference.slice("file:".length).trim());
      const content = this.#read(path);
      if (content instanceof FileError) return { problem: `${path}: ${content.message}` };
      return { name: path, value: content, isFile: true };
    }
    const [, name, fallback] = VARIABLE.exec(reference) ?? [];
    if (name === undefined || fallback?.includes("${"))
      return { problem: reference.startsWith("each.") ? NO_EACH : MALFORMED };
    if (name === "each" && !Object.hasOwn(this.#env, name) && fallback === undefined) return { problem: NO_EACH };
    const set = Object.hasOwn(this.#env, name) ? this.#env[name] : undefined;
    // As in a shell, the default also replaces an empty value.
    const value = set || (fallback ?? set);
    if (value !== undefined) return { name, value };
    const hint = didYouMean(name, Object.keys(this.#env)) ?? `set it, or give a default as in \${${name}:-value}`;
    return { problem: `the variable ${name} is not set; ${hint}` };
  }

  #read(path: string): string | FileError {
    let content = this.#files.get(path);
    if (content !== undefined) return content;
    this.#onReference?.(path);
    try {
      content = withoutLineEnd(readText(path, REFERENCED_FILE_LIMIT_MIB));
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      content = error;
    }
    this.#files.set(path, content);
    return content;
  }
}

/** Editors and `echo` end a file with a line break, or several, that are no part of the password in it. */
function withoutLineEnd(text: string): string {
  return /^([^\r\n]*)[\r\n]\s*$/.exec(text)?.[1] ?? text.replace(/\r?\n$/, "");
}
