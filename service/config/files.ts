import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { join } from "node:path";
import { codeOf, FileError, isShortage, messageOf, UserError } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";

const MIB = 1024 * 1024;

const REASONS: Record<string, string> = {
  ENOENT: "it does not exist",
  ENOTDIR: "it does not exist",
  EACCES: "permission denied",
  ELOOP: "its symbolic links form a loop",
};

export interface Listing {
  files: string[];
  directories: string[];
  unreadable: { path: string; reason: string }[];
}

/**
 * The config files under `root`, in a stable order, each once however many links lead to it. Hidden entries are
 * skipped, which covers version control, editors' lock files and the inner directories of a mounted ConfigMap.
 * Throws only for a shortage.
 */
export function listConfigFiles(root: string): Listing {
  const listing: Listing = { files: [], directories: [], unreadable: [] };
  const seen = new Set<string>();

  const visit = (path: string, wanted: boolean) => {
    try {
      const stats = statSync(path, { throwIfNoEntry: wanted });
      if (!stats || !(wanted || stats.isDirectory())) return;
      const real = realpathSync.native(path);
      if (seen.has(real)) return;
      seen.add(real);
      if (!stats.isDirectory()) return void listing.files.push(path);
      listing.directories.push(path);
      for (const name of readdirSync(path).sort()) {
        if (!name.startsWith(".") && name !== "lost+found") visit(join(path, name), isConfigName(name));
      }
    } catch (error) {
      listing.unreadable.push({ path, reason: reasonOf(error) });
    }
  };
  visit(root, true);
  return listing;
}

function isConfigName(name: string): boolean {
  return /\.(ya?ml|json)$/i.test(name) && !name.endsWith(".schema.json");
}

/** What is wrong with a file. A shortage of our own is no fact about the file, and ends the whole reading instead. */
function reasonOf(error: unknown): string {
  if (error instanceof UserError) throw error;
  if (isShortage(error)) throw new UserError(`cannot read the config for now: ${messageOf(error)}`, { cause: error });
  return REASONS[codeOf(error) ?? ""] ?? messageOf(error);
}

/** A file's text, from UTF-8 or UTF-16. Throws a FileError, unless for a shortage. */
export function readText(path: string, limitMiB: number): string {
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    // Reading a pipe or a device might never end.
    if (!stats.isFile()) throw new Error("it is not a regular file");
    if (stats.size > limitMiB * MIB) throw new Error(`it is larger than the limit of ${limitMiB} MiB`);
    bytes = readFileSync(path);
  } catch (error) {
    throw new FileError(`cannot read the file: ${reasonOf(error)}`);
  }
  return decodeText(bytes);
}
