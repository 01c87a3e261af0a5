import { createHash } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import type { z } from "zod";
import { actionSchema } from "../actions/registry.ts";
import { FileError, UserError } from "../base/errors.ts";
import { isMapping, withSortedKeys } from "../conditions/values.ts";
import { variesAt } from "./each.ts";
import { defaultsIn, entriesIn, type Entry, NO_TESTS, type Section, SINGLE_SECTIONS } from "./entries.ts";
import { validate } from "./explain.ts";
import { listConfigFiles, readText } from "./files.ts";
import { maintenanceSchema } from "./maintenance-schema.ts";
import { parseDocuments } from "./parse.ts";
import { type Flaw, type Place, type Problem, within } from "./problem.ts";
import { Names } from "./references.ts";
import { report } from "./report.ts";
import { canarySchema, type Config, defaultsSchema, testSchema } from "./schema.ts";
import { asWritten, inherited, usableDefaults, writtenOut } from "./short-forms.ts";
import { statusPageSchema } from "./status-page-schema.ts";
import { Substitution } from "./substitute.ts";

const FILE_LIMIT_MIB = 16;
const MOST_PROBLEMS = 100;
/** Checks keep running during a reload, so the event loop gets a turn after this many entries. */
const ENTRIES_PER_TURN = 200;
/** The word, or an escape that could be one of its letters. */
const MAY_HOLD_DEFAULTS = /defaults|\\(x|u00|U000000)[67]/;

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
  if (unreadable[0]?.path === dir) {
    const fix = "name yours with --config, or have `watchpost init` write one";
    throw new ConfigError(`cannot read the config directory ${dir}: ${unreadable[0].reason}; ${fix}`);
  }

  const loader = new Loader(new Substitution(env, onReference));
  for (const { path, reason } of unreadable) loader.skip(path, new FileError(`cannot read this: ${reason}`));
  await loader.read(files);
  const config = loader.finish();

  if (files.length === 0) throw new ConfigError(`no tests in ${dir}: it has no .yaml, .yml or .json file`);
  if (config.tests.length === 0 && !loader.sawEmptyList)
    throw new ConfigError(`no tests in ${dir}: none of its files has a "tests" list`);
  return config;
}

class Loader {
  readonly #config: Config = { tests: [], actions: [], maintenance: [], canaries: [] };
  /** By place and message, as a mistake in a test with `each` is found once for each item. */
  readonly #problems = new Map<string, Problem>();
  readonly #sources = new Map<string, string>();
  readonly #singles = new Map<Section, Place>();
  #names = new Names();
  #defaults: Record<string, unknown> = {};
  readonly #substitution: Substitution;
  #entryCount = 0;
  readonly #hidden = new Set<string>();
  sawEmptyList = false;

  constructor(substitution: Substitution) {
    this.#substitution = substitution;
  }

  async read(files: string[]): Promise<void> {
    // The defaults come first, wherever they are. A file that cannot hold them waits, so that few are in memory at once.
    const parsed = new Map<string, unknown[]>();
    for (const file of files) {
      const text = this.#attempt(file, () => readText(file, FILE_LIMIT_MIB)) ?? "";
      this.#sources.set(file, text);
      if (this.#singles.has("defaults") || !MAY_HOLD_DEFAULTS.test(text)) continue;
      parsed.set(file, this.#parse(file));
      const defaults = defaultsIn(file, parsed.get(file)!);
      if (defaults) this.#add(defaults);
      await nextTurn();
    }
    for (const file of files) {
      for (const found of entriesIn(file, parsed.get(file) ?? this.#parse(file))) {
        if (found === NO_TESTS) this.sawEmptyList = true;
        else if ("section" in found) this.#add(found);
        else this.#note(found);
        if (++this.#entryCount % ENTRIES_PER_TURN === 0) await nextTurn();
      }
      parsed.delete(file);
    }
  }

  skip(file: string, { line, column, message }: FileError): void {
    this.#note({ at: { file, line, column }, message, hidesNames: "all" });
  }

  finish(): Config {
    for (const problem of this.#names.conflicts()) this.#note(problem);
    // A name that seems unknown may be defined in what could not be read.
    const isComplete = (section: Section) => !this.#hidden.has("all") && !this.#hidden.has(section);
    for (const problem of this.#names.unknown(isComplete)) this.#note(problem);
    const problems = [...this.#problems.values()];
    if (problems.length === 0) return this.#config;
    // Finding the lines takes memory, and these will not be used.
    this.#config.tests = [];
    this.#names = new Names();
    const lines = report(problems.slice(0, MOST_PROBLEMS), this.#sources);
    if (problems.length > MOST_PROBLEMS) lines.push(`and ${problems.length - MOST_PROBLEMS} more`);
    throw new ConfigError(lines.join("\n"));
  }

  #parse(file: string): unknown[] {
    return this.#attempt(file, () => parseDocuments(this.#sources.get(file)!)) ?? [];
  }

  #attempt<T>(file: string, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      return void this.skip(file, error);
    }
  }

  #note(problem: Problem): void {
    const key = JSON.stringify([problem.at, problem.message]);
    if (!this.#problems.has(key)) this.#problems.set(key, problem);
    if (problem.hidesNames) this.#hidden.add(problem.hidesNames);
  }

  #add(entry: Entry): void {
    const { section, place, item } = entry;
    if (SINGLE_SECTIONS.includes(section) && !this.#isFirst(entry)) return;
    const { value, flaws } = this.#substitution.apply(entry.value, place.file);
    this.#names.add({ ...entry, value });

    const unresolved = new Set(flaws.map(({ path }) => path.join()));
    const isNews = ({ path }: Flaw) => !unresolved.has(path.join()) && !unresolved.has(path.join().replace(/,0$/, ""));
    flaws.push(...this.#accept(section, value).filter(isNews));
    if (section === "defaults") this.#defaults = usableDefaults(value, flaws);

    for (const { path, message, atKey } of flaws) {
      const at = (origin: Place) => ({ ...within(origin, ...path), atKey });
      const key = String(path[0]);
      if (section === "tests" && isMapping(value) && !(key in value) && key in this.#defaults)
        this.#note({ at: at(this.#singles.get("defaults")!), message: `${message}, for the test at`, see: [place] });
      else if (item && variesAt(item.template, path))
        this.#note({ at: at(place), message: `${message}; see the item at`, see: [item.place] });
      else this.#note({ at: at(place), message });
    }
  }

  #isFirst({ section, place }: Entry): boolean {
    const first = this.#singles.get(section);
    if (!first) this.#singles.set(section, place);
    else if (first.file !== place.file || first.path[0] !== place.path[0]) {
      const message = `a directory can have "${section}" only once; merge this with the one at`;
      this.#note({ at: { ...place, atKey: true }, message, see: [{ ...first, atKey: true }] });
    }
    return !first;
  }

  /** Puts a valid entry into the config, or says what is wrong with it. */
  #accept(section: Section, value: unknown): Flaw[] {
    const config = this.#config;
    switch (section) {
      case "tests":
        return this.#acceptTest(value);
      case "actions":
        return accept(actionSchema, value, (action) => config.actions.push(action));
      case "maintenance":
        return accept(maintenanceSchema, value, (window) => config.maintenance.push(window));
      case "canaries":
        return accept(canarySchema, value, (canary) => config.canaries.push(canary));
      case "statusPage":
        return accept(statusPageSchema, value, (page) => (config.statusPage = page));
      case "defaults":
        return accept(defaultsSchema, value);
    }
  }

  #acceptTest(own: unknown): Flaw[] {
    if (!isMapping(own)) return accept(testSchema, own);
    const full = writtenOut({ ...inherited(own, this.#defaults), ...own });
    const flaws = accept(testSchema, full, (test) =>
      this.#config.tests.push({ ...test, fingerprint: fingerprintOf(full) }),
    );
    return flaws.map((flaw) => ({ ...flaw, path: asWritten(own, flaw.path) }));
  }
}

function accept<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  keep?: (valid: z.output<Schema>) => void,
): Flaw[] {
  const result = validate(schema, value);
  if ("flaws" in result) return result.flaws;
  keep?.(result.value);
  return [];
}

function fingerprintOf(definition: unknown): string {
  return createHash("sha256").update(JSON.stringify(definition, withSortedKeys)).digest().toString("hex", 0, 12);
}
