import { isMapping } from "../../conditions/values.ts";
import { type Mapping, Unsupported } from "./draft.ts";
import { hasReference } from "./references.ts";

const TRUE = /^(true|yes|y|on|1)$/i;
const FALSE = /^(false|no|n|off|0)$/i;

/** A mapping of the source. It knows which keys were never asked for, so that none is dropped in silence. */
export class Fields {
  readonly source: Mapping;
  readonly #prefix: string;
  readonly #asked = new Set<string>();
  readonly #children = new Map<string, Fields>();

  constructor(source: unknown, prefix = "") {
    this.source = isMapping(source) ? source : {};
    this.#prefix = prefix;
  }

  /** Undefined for a value that is missing or empty. */
  get(key: string): unknown {
    this.#asked.add(key);
    const value = Object.hasOwn(this.source, key) ? this.source[key] : undefined;
    return value === null || value === "" ? undefined : value;
  }

  /** For keys that make no difference. */
  ignore(...keys: string[]): void {
    for (const key of keys) this.#asked.add(key);
  }

  /** For flags that are off unless they are set. */
  ignoreIfOff(...keys: string[]): void {
    this.ignore(...keys.filter((key) => FALSE.test(String(this.source[key]))));
  }

  /** Those of the keys that have a value, as the source wrote them. */
  pick(...keys: string[]): Mapping {
    return Object.fromEntries(keys.map((key) => [key, this.get(key)]).filter(([, value]) => value !== undefined));
  }

  text(key: string): string | undefined {
    const value = this.get(key);
    if (typeof value === "object") throw this.mistake(key, "text");
    return value === undefined ? undefined : String(value);
  }

  required(key: string): string {
    const text = this.text(key);
    if (text === undefined) throw new Unsupported(`it has no ${this.#prefix}${key}`);
    return text;
  }

  number(key: string): number | undefined {
    const text = this.text(key);
    if (text !== undefined && !Number.isFinite(Number(text))) throw this.mistake(key, "a number");
    return text === undefined ? undefined : Number(text);
  }

  flag(key: string): boolean | undefined {
    const text = this.text(key);
    if (text !== undefined && !TRUE.test(text) && !FALSE.test(text)) throw this.mistake(key, "true or false");
    return text === undefined ? undefined : TRUE.test(text);
  }

  /** For a value that is written as it is read, and so may be a variable. */
  variable(key: string): string | undefined {
    const value = this.get(key);
    return hasReference(value) ? String(value) : undefined;
  }

  list(key: string): unknown[] {
    return [this.get(key) ?? []].flat().filter((item) => item !== null);
  }

  child(key: string): Fields {
    const value = this.get(key);
    if (value !== undefined && !isMapping(value)) throw this.mistake(key, "a mapping");
    if (!this.#children.has(key)) this.#children.set(key, new Fields(value, `${this.#prefix}${key}.`));
    return this.#children.get(key)!;
  }

  /** A note on the keys that have a value and were not asked for. It names no value, which may be a secret. */
  notesOnRest(): string[] {
    const rest = this.#rest();
    return rest.length > 0 ? [`Not carried over: ${rest.join(", ")}.`] : [];
  }

  mistake(key: string, expected: string): Unsupported {
    const fault = hasReference(this.source[key])
      ? "is a variable; write its value and import again"
      : `is not ${expected}`;
    return new Unsupported(`${this.#prefix}${key} ${fault}`);
  }

  #rest(): string[] {
    const own = Object.keys(this.source).filter((key) => !this.#asked.has(key) && (this.source[key] ?? "") !== "");
    return [...own.map((key) => this.#prefix + key), ...[...this.#children.values()].flatMap((child) => child.#rest())];
  }
}
