import { isUtf8 } from "node:buffer";
import { parse } from "csv-parse/sync";
import iconv from "iconv-lite";
import { NEEDS_APOSTROPHE } from "../../base/csv.ts";
import { messageOf, UserError } from "../../base/errors.ts";
import { markedEncoding } from "../../base/text.ts";

/** A row that has something in it. */
export interface CsvRow {
  line: number;
  cells: string[];
}

const SEPARATORS = [",", ";", "\t", "|"];

/** `guessed` says that the file is in some legacy code page, which no file names. */
export function decodeCsv(bytes: Buffer, encoding?: string): { text: string; guessed: boolean } {
  if (/^(?:504b0304|d0cf11e0)/.test(bytes.toString("hex", 0, 4))) {
    throw new UserError("this is a workbook, not CSV; save it as CSV first");
  }
  const known = encoding ?? unicodeEncoding(bytes);
  const chosen = known ?? "windows-1252";
  if (!iconv.encodingExists(chosen)) throw new UserError(`"${encoding}" is no encoding; try windows-1252 or shift_jis`);
  return { text: iconv.decode(bytes, chosen), guessed: known === undefined };
}

function unicodeEncoding(bytes: Buffer): string | undefined {
  const marked = markedEncoding(bytes);
  if (marked && marked !== "utf-8") return marked;
  // Without a mark, UTF-16 shows in the zero beside every ASCII letter.
  const head = bytes.subarray(0, 400);
  if (head.filter((byte) => byte === 0).length > head.length / 4) return "utf-16";
  return isUtf8(bytes) ? "utf-8" : undefined;
}

/** Splits the text at the separator under which its first rows get the highest score. */
export function parseCsv(text: string, score: (rows: CsvRow[]) => number): CsvRow[] {
  const plain = text.replace(/\r\n?/g, "\n").replace(/\x1a\s*$/, ""); // oxlint-disable-line no-control-regex
  const scores = SEPARATORS.map((separator) =>
    score(split(plain, separator, { to: 200, skip_records_with_error: true })),
  );
  try {
    return split(plain, SEPARATORS[scores.indexOf(Math.max(...scores))] ?? ",");
  } catch (error) {
    throw new UserError(`it is not well-formed CSV: ${messageOf(error)}`);
  }
}

function split(text: string, delimiter: string, options = {}): CsvRow[] {
  const rows: CsvRow[] = [];
  parse(text, {
    delimiter,
    ltrim: true,
    relax_quotes: true,
    relax_column_count: true,
    ...options,
    on_record(record: string[], { lines }) {
      const cells = record.map(unescapeCell);
      if (cells.some(Boolean)) rows.push({ line: lines, cells });
      return record;
    },
  });
  return rows;
}

function unescapeCell(cell: string): string {
  const visible = cell
    .replace(/[\u200b\ufeff]/g, "")
    .replace(/([;\t]\s*)'(?=["=+\-@])/g, "$1")
    .trim();
  return visible.startsWith("'") && NEEDS_APOSTROPHE.test(visible.slice(1)) ? visible.slice(1) : visible;
}
