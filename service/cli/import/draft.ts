import { DAY, HOUR, MINUTE, SECOND } from "../../base/duration.ts";

// What an importer makes: config as plain data, with a note for all that differs from the source.

export type Mapping = Record<string, unknown>;

/** A test, an action or a maintenance window. */
export interface Item {
  /** A key without a value is one that the source has no opinion on. */
  value: Mapping & { name: string };
  notes: string[];
  /** Why it is written only as a comment. */
  leftOut?: string | undefined;
  /** Of an action that may wake someone. */
  pages?: boolean;
  /** The action that differs from this one only in that it also tells of recoveries. */
  fullTwin?: Item;
  /** Of a mail action: its server as a URL. */
  mailServer?: string;
}

export type Section = "tests" | "actions" | "maintenance";

/** Ends the conversion of one item, with the reason why Watchpost has nothing like it. */
export class Unsupported extends Error {}

/** Leaves room for what makes a name unique. */
const LONGEST_NAME = 180;

export class Draft {
  readonly product: string;
  readonly tests: Item[] = [];
  readonly actions: Item[] = [];
  readonly maintenance: Item[] = [];
  readonly canaries: Mapping[] = [];
  statusPage: (Mapping & { groups?: { name: string; tests?: string[]; tags?: string[] }[] }) | undefined;
  /** About the whole. */
  readonly notes: string[] = [];
  /** The content of the secret files, by their paths in the config directory. */
  readonly secrets = new Map<string, string>();
  readonly #names = new Set<string>();
  /** The tests, by what the source calls them. */
  readonly #namesakes = new Map<string, { item: Item; qualifier: string | undefined }[]>();

  constructor(product: string) {
    this.product = product;
  }

  /** For a difference that many items may have. */
  noteOnce(note: string): void {
    if (!this.notes.includes(note)) this.notes.push(note);
  }

  /** Adds an item under a valid name that no other has. `qualifier` tells it from one of the same name. */
  add(section: Section, wanted: string, convert: (item: Item) => Mapping, qualifier?: string): Item {
    const plain = asName(wanted) || "unnamed";
    const isFree = (name: string) => !this.#names.has(`${section} ${name}`);
    const name = unique(isFree(plain) || !qualifier ? plain : asName(`${plain} (${qualifier})`), " ", isFree);
    this.#names.add(`${section} ${name}`);
    const item: Item = { value: { name }, notes: [] };
    this[section].push(item);
    if (section === "tests") this.#entitle(item, asLine(wanted), qualifier);
    try {
      Object.assign(item.value, convert(item));
    } catch (error) {
      if (!(error instanceof Unsupported)) throw error;
      item.leftOut = error.message;
    }
    return item;
  }

  /** Whether the source calls several tests the same. */
  get hasNamesakes(): boolean {
    return this.#namesakes.size < this.tests.length;
  }

  /** A test's title is what the source calls it, with what it takes for an alert to say which test is meant. */
  #entitle(item: Item, called: string, qualifier: string | undefined): void {
    const setTitle = ({ value }: Item, title = "") => (value.title = title && title !== value.name ? title : undefined);
    const qualified = (by: string | undefined) => (by ? asLine(`${called} (${by})`) : called);
    const earlier = this.#namesakes.get(called) ?? [];
    this.#namesakes.set(called, [...earlier, { item, qualifier }]);
    if (!earlier[0]) return void setTitle(item, called);
    setTitle(earlier[0].item, qualified(earlier[0].qualifier));
    const isDistinct = qualifier && earlier.every((other) => other.qualifier !== qualifier);
    setTitle(item, isDistinct ? qualified(qualifier) : undefined);
  }

  /** Gives the path of a file that will hold the secret. Labels share no file, so that each can be changed alone. */
  keepSecret(label: string, content: string): string {
    const path = unique(
      `secrets/${slug(label)}`,
      "-",
      (candidate) => (this.secrets.get(candidate) ?? content) === content,
    );
    this.secrets.set(path, content);
    return path;
  }
}

function unique(wanted: string, separator: string, isFree: (name: string) => boolean): string {
  let name = wanted;
  for (let count = 2; !isFree(name); count++) name = `${wanted}${separator}${count}`;
  return name;
}

/** Without `*`, which would make a maintenance window cover other tests too. */
export function asName(text: string): string {
  return asLine(text)
    .replaceAll("*", "_")
    .replace(/^watchpost:/, "watchpost ");
}

/** Gives an item that could not be converted what its source said, under `was`, to rebuild it from. */
export function keepSource(item: Item, source: () => Mapping): void {
  if (item.leftOut) item.value.was = unlessEmpty(source());
}

function asLine(text: string): string {
  const line = text.normalize().replace(/[\p{Cc}\p{Cs}\s]+/gu, " ");
  return line
    .trim()
    .slice(0, LONGEST_NAME)
    .replace(/\p{Cs}/u, "")
    .trim();
}

function slug(text: string): string {
  return (text.toLowerCase().match(/[a-z\d]+/g) ?? ["unnamed"]).join("-").slice(-80);
}

const UNITS = Object.entries({ d: DAY, h: HOUR, m: MINUTE, s: SECOND });

/** Exact, unlike `formatDuration`. */
export function durationText(ms: number): string {
  const [unit, size] = UNITS.find(([, length]) => ms >= length && ms % length === 0) ?? ["ms", 1];
  return `${Math.round(ms / size)}${unit}`;
}

/** Undefined for a mapping with nothing in it, so that its key is not written. */
export function unlessEmpty<Value extends object>(mapping: Value): Value | undefined {
  return Object.values(mapping).some((value) => value !== undefined) ? mapping : undefined;
}
