import { resolve } from "node:path";
import { codeOf, isShortage, messageOf, UserError } from "../../base/errors.ts";

const DIRECTORY_PROBLEMS: Record<string, string> = {
  EACCES: "this user has no permission to write there",
  EPERM: "this user has no permission to own or change it",
  EROFS: "its file system is read-only",
  ENOSPC: "its disk is full",
  ENOTDIR: "a file is in its place, not a directory",
};

/** PostgreSQL's programs give their reason only as text, which is in English since they run in the C locale. */
const PASSING = [
  // Node has no name for a quota's error, only Linux's and macOS's numbers.
  /no space left on device|quota exceeded|system error -(122|69)\b|file too large/i,
  /too many open files|out of memory|cannot allocate memory|resource temporarily unavailable/i,
  // Something ended it: the kernel for lack of memory, or a stop of the whole unit.
  /ended with SIG(KILL|TERM)|terminated by signal (9|15)\b|caught signal|shutdown request/,
];

/** Whether a start that failed this way may succeed later, with no change to the data or the installation. */
export function mayPass(error: unknown): boolean {
  return isShortage(error) || PASSING.some((reason) => reason.test(messageOf(error)));
}

/** Puts an error of the file system into an operator's words. */
export function explain(error: unknown, dataDir: string): unknown {
  const code = codeOf(error);
  if (!code || isShortage(error)) return error;
  const problem = DIRECTORY_PROBLEMS[code] ?? "it cannot hold a database";
  return new UserError(
    `cannot use the data directory ${resolve(dataDir)}: ${problem} (${messageOf(error)}); ` +
      "fix that, choose another --data, or set DATABASE_URL",
  );
}
