import { open, realpath, rename, rm, stat } from "node:fs/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Command } from "commander";
import { codeOf, messageOf, UserError } from "../base/errors.ts";
import { backUp } from "../store/backup.ts";
import { withDatabase, withDataFlag } from "./stored-database.ts";

const GZIP_MARK = 0x1f8b;
/** Each piece is compressed by itself. Together they are one gzip file. */
const PIECE_LENGTH = 1024 * 1024;

type Write = (bytes: Buffer) => Promise<unknown>;

export function define(command: Command): void {
  withDataFlag(command)
    .description("write the whole database to a file; the service may be running")
    .argument("<file>", "the file to write, or - for the standard output")
    .action((file: string, { data }: { data?: string }) =>
      withDatabase({ data, mayCreate: false }, async (database, place) => {
        const fill = (write: Write) => compressed(write, (put) => backUp(database, put));
        const rows = await (file === "-"
          ? fill(toStandardOutput)
          : replace(await realpath(file).catch(() => file), fill));
        console.error(`Backed up ${rows} rows of ${place}.`);
      }),
    );
}

const toStandardOutput: Write = (bytes) =>
  new Promise<void>((resolve, reject) =>
    process.stdout.write(bytes, (error) =>
      error ? reject(new UserError(`Cannot write the backup: ${error.message}`)) : resolve(),
    ),
  );

async function compressed(write: Write, produce: (put: (line: string) => Promise<void>) => Promise<number>) {
  let piece = "";
  const flush = async () => {
    await write(await promisify(gzip)(piece));
    piece = "";
  };
  const rows = await produce(async (line) => {
    if (piece.length > PIECE_LENGTH) await flush();
    piece += line;
  });
  await flush();
  return rows;
}

/** An earlier backup stays until the new one is whole and on disk. */
async function replace(file: string, fill: (write: Write) => Promise<number>): Promise<number> {
  const unfinished = `${file}.${process.pid}.unfinished`;
  const onDisk = <Result>(work: Promise<Result>) =>
    work.catch((error) => Promise.reject(new UserError(`Cannot write ${file}: ${messageOf(error)}`)));
  if (!(await onDisk(mayReplace(file))))
    throw new UserError(`${file} exists, and is not a backup. Choose another name, or - for a pipe.`);
  const handle = await onDisk(open(unfinished, "wx", 0o600));
  try {
    const rows = await fill((bytes) => onDisk(handle.appendFile(bytes)));
    await onDisk(handle.sync().then(() => rename(unfinished, file)));
    return rows;
  } finally {
    await handle.close();
    await rm(unfinished, { force: true });
  }
}

async function mayReplace(file: string): Promise<boolean> {
  const found = await stat(file).catch((error) => (codeOf(error) === "ENOENT" ? undefined : Promise.reject(error)));
  if (!found?.isFile()) return !found;
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(2));
    return bytesRead === 0 || buffer.readUInt16BE() === GZIP_MARK;
  } finally {
    await handle.close();
  }
}
