import { closeSync, openSync, readdirSync, readSync, statSync } from "node:fs";
import { join } from "node:path";

// These block, as a command that reads thousands of small files spends most of its time on promises otherwise.

/** The path itself, or the files under it by name. Of a Maildir, only the delivered mail and that of its folders. */
export function* mailFiles(path: string): Generator<string> {
  if (!statSync(path).isDirectory()) return yield path;
  const entries = readdirSync(path, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  const isMaildir = ["cur", "new"].every((name) => entries.some((entry) => entry.name === name && entry.isDirectory()));
  for (const entry of entries) {
    const child = join(path, entry.name);
    if (isMaildir ? !entry.isDirectory() || entry.name === "tmp" : entry.name.startsWith(".")) continue;
    if (entry.isDirectory()) yield* mailFiles(child);
    // Links to directories are not followed: they may form a loop.
    else if (entry.isFile() || statSync(child, { throwIfNoEntry: false })?.isFile()) yield child;
  }
}

const scratch = Buffer.alloc(64 * 1024);

export function* chunksOf(file: string): Generator<Buffer> {
  const descriptor = openSync(file, "r");
  try {
    for (let size; (size = readSync(descriptor, scratch)) > 0;) yield Buffer.from(scratch.subarray(0, size));
  } finally {
    closeSync(descriptor);
  }
}
