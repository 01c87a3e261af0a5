import { createHash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { z } from "zod";
import { actionSchema } from "../actions/registry.ts";
import { FileError, UserError } from "../base/errors.ts";
import { isMapping } from "../conditions/values.ts";
import { entriesIn, type Entry, NO_TESTS } from "./entries.ts";
import { validate } from "./explain.ts";
import { listConfigFiles, readText } from "./files.ts";
import { maintenanceSchema } from "./maintenance-schema.ts";
import { type Flaw, type Problem, within } from "./problem.ts";
import { Names } from "./references.ts";
import { report } from "./report.ts";
import { canarySchema, testSchema, type Config } from "./schema.ts";
import { Substitution } from "./substitute.ts";

const FILE_LIMIT_MIB = 16;
const MOST_PROBLEMS = 100;
/** Checks keep running during a reload, so the event loop gets a turn after this many entries. */
const ENTRIES_PER_TURN = 200;

/** Its message has one `file:line:column: …` line for each problem. */
export class ConfigError extends UserError {
  override name = "ConfigError";
}

/** Reads and validates a config directory. `onReference` hears of each file that a `${file:…}` names, even on failure. */
export async function loadConfig(
  dir: string,
  env: NodeJS.ProcessEnv = process.env,
  onReference?: (path: string) => void,
): Promise<Config> {
  const { files, unreadable } = listConfigFiles(dir);
  if (unreadable[0]?.path === dir)
    throw new ConfigError(`cannot read the config directory ${dir}: ${unreadable[0].reason}`);

  const loader = new Loader(new Substitution(env, onReference));
  for (const { path, reason } of unreadable) loader.skip(path, new FileError(`cannot read this: ${reason}`));
  for (const file of files) await loader.read(file);
  const config = loader.finish();

  if (files.length === 0) throw new ConfigError(`no tests in ${dir}: it has no .yaml, .yml or .json file`);
  if (config.tests.length === 0 && !loader.sawEmptyList)
    throw new ConfigError(`no tests in ${dir}: none of its files has a "tests" list`);
  return config;
}

class Loader {
  readonly #config: Config = { tests: [], actions: [], maintenance: [], canaries: [] };
  readonly #problems: Problem[] = [];
  readonly #sources = new Map<string, string>();
  readonly #names = new Names();
  readonly #substitution: Substitution;
  #entryCount = 0;
  #sawEveryEntry = true;
  sawEmptyList = false;

  constructor(substitution: Substitution) {
    this.#substitution = substitution;
  }

  async read(file: string): Promise<void> {
    try {
      const text = readText(file, FILE_LIMIT_MIB);
      this.#sources.set(file, text);
      for (const found of entriesIn(file, text)) {
        if (found === NO_TESTS) this.sawEmptyList = true;
        else if ("section" in found) this.#add(found);
        else this.#problems.push(found);
        if (++this.#entryCount % ENTRIES_PER_TURN === 0) await nextTurn();
      }
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      this.skip(file, error);
    }
  }

  skip(file: string, { line, column, message }: FileError): void {
    this.#problems.push({ at: { file, line, column }, message });
    this.#sawEveryEntry = false;
  }

  finish(): Config {
    // A name that seems unknown may be defined in the file that could not be read.
    const problems = [
      ...this.#problems,
      ...this.#names.conflicts(),
      ...(this.#sawEveryEntry ? this.#names.unknown() : []),
    ];
    if (problems.length === 0) return this.#config;
    // Finding the lines takes memory, and these will not be used.
    this.#config.tests = [];
    const lines = report(problems.slice(0, MOST_PROBLEMS), this.#sources);
    if (problems.length > MOST_PROBLEMS) lines.push(`and ${problems.length - MOST_PROBLEMS} more`);
    throw new ConfigError(lines.join("\n"));
  }

  #add({ section, place, value: written }: Entry): void {
    const { value, flaws } = this.#substitution.apply(written, place.file);
    this.#names.add({ section, place, value });

    const unresolved = new Set(flaws.map(({ path }) => path.join()));
    const isNews = ({ path }: Flaw) => !unresolved.has(path.join()) && !unresolved.has(path.join().replace(/,0$/, ""));
    const accept = <Schema extends z.ZodType>(schema: Schema, keep: (valid: z.output<Schema>) => void) => {
      const result = validate(schema, value);
      if ("value" in result) keep(result.value);
      else flaws.push(...result.flaws.filter(isNews));
    };
    const { tests, actions, maintenance, canaries } = this.#config;
    if (section === "tests") accept(testSchema, (test) => tests.push({ ...test, fingerprint: fingerprintOf(value) }));
    else if (section === "actions") accept(actionSchema, (action) => actions.push(action));
    else if (section === "canaries") accept(canarySchema, (canary) => canaries.push(canary));
    else accept(maintenanceSchema, (window) => maintenance.push(window));

    for (const { path, message, atKey } of flaws)
      this.#problems.push({ at: { ...within(place, ...path), atKey }, message });
  }
}

function fingerprintOf(definition: unknown): string {
  const inOrder = (_: string, value: unknown) =>
    isMapping(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
  return createHash("sha256").update(JSON.stringify(definition, inOrder)).digest().toString("hex", 0, 12);
}
