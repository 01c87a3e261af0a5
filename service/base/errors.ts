/** A mistake that the user can fix. The command line prints its message, without a stack, and exits with 2. */
export class UserError extends Error {
  override name = "UserError";
}

export function messageOf(error: unknown): string {
  // A connection that fails on every address of a name has no message of its own.
  if (error instanceof AggregateError && !error.message) return error.errors.map(messageOf).join("; ");
  return error instanceof Error ? error.message : String(error);
}

/** The `code` that Node and most libraries put on an error, such as `ECONNREFUSED`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}

/** A problem that keeps a whole file from being read. */
export class FileError extends Error {
  override name = "FileError";
  readonly line: number;
  readonly column: number;

  constructor(message: string, line = 1, column = 1) {
    super(message);
    this.line = line;
    this.column = column;
  }
}

const SHORTAGES = new Set(["EMFILE", "ENFILE", "ENOMEM", "ENOBUFS", "EAGAIN", "ERR_MEMORY_ALLOCATION_FAILED"]);
/** Node's words, for an error of which only the message was passed on. */
const QUOTED_SHORTAGE = /\b(EMFILE: too many open files|ENFILE: file table overflow|ENOMEM: not enough memory)/;

/** This process or machine lacks descriptors or memory for now. That says nothing about what it was working on. */
export function isShortage(error: unknown): boolean {
  if (SHORTAGES.has(codeOf(error) ?? "") || QUOTED_SHORTAGE.test(messageOf(error))) return true;
  return error instanceof Error && error.cause !== undefined && isShortage(error.cause);
}
