import { readFile, writeFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import type { Command } from "commander";
import type { z } from "zod";
import { cleanLine } from "../base/clean-text.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { listedAddress } from "../mail/address.ts";
import type { removalAnswer, suppressionAnswer, SuppressionEntry } from "../web/api/suppressions.ts";
import { ApiClient, type ClientFlags, currentUser, withClientFlags } from "./api-client.ts";
import { readSuppressions, writeSuppressions } from "./csv/suppressions.ts";
import { table } from "./table.ts";

type Listed = z.output<typeof suppressionAnswer>;
type ImportFlags = ClientFlags & { encoding?: string; column?: string };

/** Safely under what the API takes in one request. */
const REQUEST_BYTES = 48 * 1024;
const PROBLEMS_SHOWN = 50;

export function define(command: Command): void {
  command.description("see and change the list of addresses that get no mail");
  const subcommand = (name: string, description: string) =>
    withClientFlags(command.command(name)).description(description);
  subcommand("list", "show the list").action(list);
  subcommand("add <addresses...>", "stop mail to these addresses")
    .option("--reason <text>", "why, for the record")
    .action(add);
  subcommand("remove <addresses...>", "mail them again, and take them off SES's own list too").action(remove);
  subcommand("import <file>", "add the addresses of a CSV file, or of the standard input for -")
    .option("--column <name>", "the heading or number of the column, when several hold addresses")
    .option("--encoding <name>", "for a file that is not in Unicode (default: windows-1252)")
    .action(importFile);
  subcommand("export [file]", "write the list as CSV that is safe to open in a spreadsheet").action(exportFile);
}

async function list(flags: ClientFlags): Promise<void> {
  const all = await new ApiClient(flags).list<Listed>("/suppressions");
  if (flags.json) return console.log(JSON.stringify(all, null, 2));
  if (all.length === 0) return console.log("No address is suppressed.");
  const minute = (iso: string) => iso.slice(0, 16).replace("T", " ");
  const rows = all.map(({ address, reason, since, until, detail }) => [
    address,
    reason,
    minute(since),
    until ? minute(until) : "-",
    detail,
  ]);
  console.log(table([["ADDRESS", "REASON", "SINCE (UTC)", "UNTIL", "DETAIL"], ...rows]));
}

async function add(addresses: string[], { reason, ...flags }: ClientFlags & { reason?: string }): Promise<void> {
  const detail = reason ?? `added by ${currentUser()}`;
  const entries = addresses.map((given) => {
    try {
      return { address: listedAddress(given), detail };
    } catch (error) {
      throw new UserError(messageOf(error));
    }
  });
  await upload(entries, flags);
}

async function remove(addresses: string[], flags: ClientFlags): Promise<void> {
  const api = new ApiClient(flags);
  const answers: z.output<typeof removalAnswer>[] = [];
  for (const given of addresses) {
    const answer = await api.request<(typeof answers)[number]>("DELETE", `/suppressions/${encodeURIComponent(given)}`);
    const { address, removed, ses } = answer;
    if (!flags.json) {
      console.log(`${address} ${removed ? "is no longer" : "was not"} on Watchpost's list. ${ses.message}`);
      console.log(`Any self-alert about it has ended, on your word. To be sure, run: watchpost send-test ${address}`);
    }
    answers.push(answer);
  }
  if (flags.json) console.log(JSON.stringify(answers, null, 2));
}

async function importFile(file: string, flags: ImportFlags): Promise<void> {
  const { entries, problems, guessed } = await (file === "-" ? buffer(process.stdin) : readFile(file))
    .then((bytes) => readSuppressions(bytes, flags))
    .catch((error: unknown) => {
      throw new UserError(`Cannot import ${file}: ${messageOf(error)}`);
    });
  if (guessed) console.error(`${file} is not in Unicode, and was read as windows-1252. --encoding names another.`);
  await upload(entries, flags);
  if (problems.length === 0) return;
  const shown = problems.slice(0, PROBLEMS_SHOWN).map((problem) => `${file}, ${cleanLine(problem, 400)}`);
  throw new UserError([...shown, `Rows left out: ${problems.length}. Mend them and import the file again.`].join("\n"));
}

async function exportFile(file: string | undefined, flags: ClientFlags): Promise<void> {
  const all = await new ApiClient(flags).list<Listed>("/suppressions");
  const text = flags.json ? `${JSON.stringify(all, null, 2)}\n` : writeSuppressions(all);
  if (file === undefined || file === "-") return void process.stdout.write(text);
  await writeFile(file, text).catch((error: unknown) => {
    throw new UserError(`Cannot write ${file}: ${messageOf(error)}`);
  });
}

async function upload(entries: SuppressionEntry[], flags: ClientFlags): Promise<void> {
  const api = new ApiClient(flags);
  let added = 0;
  for (const items of inRequests(entries))
    added += (await api.request<{ added: number }>("POST", "/suppressions", { items })).added;
  const unchanged = entries.length - added;
  const rest = unchanged > 0 ? `; ${unchanged} listed already, or expired` : "";
  console.log(
    flags.json
      ? JSON.stringify({ added, unchanged })
      : `Suppressed ${added} ${added === 1 ? "address" : "addresses"}${rest}.`,
  );
}

function* inRequests(entries: SuppressionEntry[]): Generator<SuppressionEntry[]> {
  let [start, bytes] = [0, 0];
  for (const [index, entry] of entries.entries()) {
    bytes += Buffer.byteLength(JSON.stringify(entry)) + 1;
    if (bytes < REQUEST_BYTES && index < entries.length - 1) continue;
    yield entries.slice(start, index + 1);
    [start, bytes] = [index + 1, 0];
  }
}
