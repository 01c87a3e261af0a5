export type Path = readonly (string | number)[];

/** A node of a config file. Its line and column are worked out only if there is something to report. */
export interface Place {
  file: string;
  /** Starts with the index of the YAML document. */
  path: Path;
  /** Point at the entry's key, not at its value. */
  atKey?: boolean;
}

export interface Position {
  file: string;
  line: number;
  column: number;
}

export interface Problem {
  at: Place | Position;
  message: string;
  /** Other places that the message speaks of. They are listed after it. */
  see?: Place[];
  /** It keeps an entry from being read, whose name others may use. */
  hidesNames?: "tests" | "all";
}

/** A problem within one entry, whose path starts at that entry. */
export interface Flaw {
  path: Path;
  message: string;
  atKey?: boolean;
  /** For a misspelt key, the path of the right one. */
  meant?: Path;
}

export function within(place: Place, ...path: Path): Place {
  return { file: place.file, path: [...place.path, ...path] };
}

/** The nearest key on a path, past any list indexes. */
export function lastKey(path: Path): string | undefined {
  return path.findLast((step) => typeof step === "string");
}
