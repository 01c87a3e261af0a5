import { closeSync, constants, existsSync, mkdirSync, openSync } from "node:fs";
import { connect } from "node:net";
import { dirname, join, resolve } from "node:path";
import { codeOf, UserError } from "../../base/errors.ts";

export const PORT = 5432;
export const SOCKET = `.s.PGSQL.${PORT}`;
export const CLUSTER = "cluster";

/** A socket's path holds about 104 bytes; this leaves room for our longest socket name. */
const LONGEST_PATH = 70;

/**
 * The private directory that holds the cluster and the sockets. On Linux it is named through an open descriptor,
 * which keeps socket paths short and lets the server's user in without a right to cross the directories above.
 */
export interface Home {
  /** The real path, for files and messages. */
  path: string;
  fd: number;
  /** Its name for sockets in this process. */
  shortPath: string;
  /** Its name in a child that was given `fd` as descriptor 3. */
  childPath: string;
  close(): void;
}

export function homePath(dataDir: string): string {
  return resolve(dataDir, "postgres");
}

/** Makes what is missing of the way to the home, closed to others. */
export function createHome(dataDir: string): Home {
  makeDirectory(homePath(dataDir));
  return openHome(dataDir);
}

/** Node's own recursive mkdir never returns where a file system answers ENOENT to every attempt, as /proc does. */
function makeDirectory(path: string): void {
  if (!existsSync(dirname(path))) makeDirectory(dirname(path));
  try {
    mkdirSync(path, 0o700);
  } catch (error) {
    if (codeOf(error) !== "EEXIST") throw error;
  }
}

export function openHome(dataDir: string): Home {
  const path = homePath(dataDir);
  const hasProc = existsSync("/proc/self/fd");
  const fits = Buffer.byteLength(path) <= LONGEST_PATH;
  if (!hasProc && !fits) {
    throw new UserError(`${path} is too long for a Unix socket (over ${LONGEST_PATH} bytes); choose a shorter --data`);
  }
  const fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
  return {
    path,
    fd,
    shortPath: fits ? path : `/proc/self/fd/${fd}`,
    childPath: hasProc ? "/proc/self/fd/3" : path,
    close: () => closeSync(fd),
  };
}

/** Whether a process listens on a socket in `home`. Unlike a recorded pid, a listener cannot outlive its owner. */
export function isListening(home: Home, name: string): Promise<boolean> {
  return new Promise((answer, reject) => {
    const socket = connect(join(home.shortPath, name), () => {
      socket.destroy();
      answer(true);
    });
    socket.on("error", (error) => {
      const code = codeOf(error) ?? "";
      if (["ECONNREFUSED", "ECONNRESET", "ENOENT", "ENOTSOCK"].includes(code)) answer(false);
      // A full backlog belongs to a listener that is busy or suspended.
      else if (code === "EAGAIN") answer(true);
      else reject(error);
    });
  });
}
