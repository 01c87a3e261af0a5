import { z } from "zod";
import { formatCsv } from "../../base/csv.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { listedAddress } from "../../mail/address.ts";
import { SUPPRESSION_REASONS } from "../../mail/suppression.ts";
import type { SuppressionEntry } from "../../web/api/suppressions.ts";
import { type CsvRow, decodeCsv, parseCsv } from "./csv.ts";

const LONGEST_DETAIL = 2000;
const ROWS_SAMPLED = 200;

/** Matched against a heading in lower case, with nothing but its letters. */
const HEADINGS = {
  address: /^(?:e?mail(?:add?ress?e?)?|add?ress?e?|recipient)(?:e?s)?$/,
  reason: /^(?:reason|type)$/,
  detail: /^(?:detail|note|comment)s?$/,
  since: /^(?:since|lastupdatetime)$/,
  until: /^(?:until|expires)$/,
};

export interface Import {
  entries: SuppressionEntry[];
  /** One for each row that was left out. */
  problems: string[];
  /** The file is in a legacy code page, and was read as Windows-1252. */
  guessed: boolean;
}

export function writeSuppressions(entries: SuppressionEntry[]): string {
  const rows = entries.map(({ address, reason = "", detail = "", since = "", until = "" }) => [
    address,
    reason,
    detail,
    since,
    until,
  ]);
  return formatCsv([Object.keys(HEADINGS), ...rows]);
}

/** Reads a list as a spreadsheet saves it. Only the addresses are required, in any column and under any heading. */
export function readSuppressions(bytes: Buffer, options: { encoding?: string; column?: string } = {}): Import {
  const { text, guessed } = decodeCsv(bytes, options.encoding);
  const all = parseCsv(
    text,
    (rows) => rows.filter(({ cells }) => cells.some(isAddress) || cells.some(isAddressHeading)).length,
  );
  const { headings, rows } = splitAtHeader(all, options.column);
  if (rows.length === 0 && headings.length > 0) return { entries: [], problems: [], guessed };
  const column = addressColumn(headings, rows, options.column);

  const result: Import = { entries: [], problems: [], guessed };
  const columnOf = (name: keyof typeof HEADINGS) =>
    headings.findIndex((heading) => HEADINGS[name].test(lettersOf(heading)));
  const columns = [column, columnOf("reason"), columnOf("detail"), columnOf("since"), columnOf("until")];
  for (const { line, cells } of rows) {
    const given = columns.map((index) => cells[index] ?? "");
    // Files that were joined repeat their header.
    if (isAddressHeading(given[0] ?? "")) continue;
    try {
      if (guessed && /@[^>]*\P{ASCII}/u.test(given[0] ?? ""))
        throw new Error("its domain depends on the file's encoding; give --encoding");
      result.entries.push(entryOf(given));
    } catch (error) {
      result.problems.push(`line ${line}: ${messageOf(error)}`);
    }
  }
  return result;
}

/** What stands above the header is a title. A header that we do not know is the last row without an address. */
function splitAtHeader(rows: CsvRow[], column: string | undefined): { headings: string[]; rows: CsvRow[] } {
  const firstData = rows.findIndex(({ cells }) => cells.some(isAddress));
  const isHeading = (cell: string) => isAddressHeading(cell) || cell.toLowerCase() === column?.toLowerCase();
  const isHeader = ({ cells }: CsvRow) => cells.some(isHeading) && !cells.some(isAddress);
  // A title may be an address, such as the exporter's, or a word such as "Recipients".
  const above = rows.slice(0, firstData < 0 ? undefined : firstData);
  const known = above.findLast(isHeader) ?? rows.slice(0, 5).find(isHeader);
  const header = known ?? (firstData < 0 ? undefined : above.findLast(({ cells }) => !cells.join().includes("@")));
  return { headings: header?.cells ?? [], rows: header ? rows.slice(rows.indexOf(header) + 1) : rows };
}

function addressColumn(headings: string[], rows: CsvRow[], wanted: string | undefined): number {
  if (wanted !== undefined) {
    const index = /^\d+$/.test(wanted)
      ? Number(wanted) - 1
      : headings.findIndex((heading) => heading.toLowerCase() === wanted.toLowerCase());
    if (index >= 0) return index;
    throw new UserError(`it has no column "${wanted}"; give a heading, or a number from 1`);
  }
  const sample = rows.slice(0, ROWS_SAMPLED);
  const filled = [
    ...new Set(sample.flatMap(({ cells }) => cells.flatMap((cell, index) => (isAddress(cell) ? [index] : [])))),
  ];
  const named = filled.filter((index) => isAddressHeading(headings[index] ?? ""));
  const [only, ...others] = named.length > 0 ? named : filled;
  if (only === undefined) throw new UserError("it has no column of mail addresses");
  if (others.length === 0) return only;
  const names = [only, ...others].map((index) => headings[index] || index + 1);
  throw new UserError(`several columns hold addresses (${names.join(", ")}); choose one with --column`);
}

function entryOf([address = "", givenReason = "", detail = "", since = "", until = ""]: string[]): SuppressionEntry {
  const reason = SUPPRESSION_REASONS.find((known) => known === givenReason.toLowerCase());
  if (until && !isoTime(until)) throw new Error(`"${until}" is not a time such as 2030-01-31T12:00:00Z`);
  return {
    address: addressOf(address),
    reason: reason ?? "manual",
    // When it began is only for the record, so a date that could be read in two ways is kept as it was written.
    detail: [!reason && givenReason, detail, since && !isoTime(since) && `since ${since}`]
      .filter(Boolean)
      .join(": ")
      .slice(0, LONGEST_DETAIL),
    since: isoTime(since),
    until: isoTime(until),
  };
}

/** A time without a zone is in UTC, as those that we export are. */
function isoTime(cell: string): string | undefined {
  const [, date, time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]+) ?(Z|[+-]\d\d:?\d\d)?)?$/.exec(cell) ?? [];
  const at = new Date(`${date}T${time}${zone}`);
  // Date takes February 31 for a day in March.
  return z.iso.date().safeParse(date).success && at.getTime() > 0 ? at.toISOString() : undefined;
}

function addressOf(cell: string): string {
  return listedAddress(cell.replace(/^mailto:/i, ""));
}

function isAddress(cell: string): boolean {
  try {
    return cell.includes("@") && Boolean(addressOf(cell));
  } catch {
    return false;
  }
}

const lettersOf = (heading: string) => heading.toLowerCase().replace(/[^\p{L}@]/gu, "");
const isAddressHeading = (cell: string) => HEADINGS.address.test(lettersOf(cell));
