import { cleanLine } from "../base/clean-text.ts";

const WIDEST_COLUMN = 40;
const LONGEST_CELL = 300;

/** Aligned columns, with nothing in them that a terminal would obey. */
export function table(rows: string[][]): string {
  const cells = rows.map((row) => row.map((cell) => cleanLine(cell, LONGEST_CELL)));
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((widest, row) => Math.min(WIDEST_COLUMN, Math.max(widest, row[column]?.length ?? 0)), 0),
  );
  const align = (row: string[]) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0));
  return cells.map((row) => align(row).join("  ").trimEnd()).join("\n");
}
