/** What a spreadsheet would take for the start of a formula, and the apostrophe that keeps it from doing so. */
export const NEEDS_APOSTROPHE = /^\s*[=+\-@＝＋－＠']/;

/** No cell becomes a formula, and no part of one in a country whose spreadsheets split at `;`. */
export function formatCsv(rows: string[][]): string {
  const escape = (cell: string) => {
    const inert = cell.replace(/[;\t]\s*(?=["=+\-@])/g, "$&'");
    return NEEDS_APOSTROPHE.test(inert) ? `'${inert}` : inert;
  };
  const quote = (cell: string) => (/[",;\t\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = rows.map((cells) => `${cells.map(escape).map(quote).join(",")}\r\n`).join("");
  // Without the mark, Excel reads UTF-8 as a legacy code page.
  return /\P{ASCII}/u.test(text) ? `\ufeff${text}` : text;
}
