import { styleText } from "node:util";
import pino, { type Logger } from "pino";
import { UserError } from "./errors.ts";
import { redact } from "./redact.ts";
import { standardOutputLines } from "./standard-output.ts";

export type { Logger };

const LEVEL_COLOURS = { debug: "gray", info: "cyan", warn: "yellow", error: "red" } as const;
type Level = keyof typeof LEVEL_COLOURS;

interface Entry {
  time: string;
  level: Level;
  msg?: string;
  [field: string]: unknown;
}

interface LogSettings {
  level?: string;
  format?: string;
}

/** JSON lines for collectors, plain lines for a terminal. Secrets are hidden in both. */
export function createLogger({
  level = process.env.WATCHPOST_LOG_LEVEL || "info",
  format = process.env.WATCHPOST_LOG_FORMAT || (process.stdout.isTTY ? "text" : "json"),
}: LogSettings = {}): Logger {
  if (!Object.hasOwn(LEVEL_COLOURS, level)) {
    throw new UserError(`WATCHPOST_LOG_LEVEL is "${level}"; use debug, info, warn or error`);
  }
  if (format !== "text" && format !== "json") {
    throw new UserError(`WATCHPOST_LOG_FORMAT is "${format}"; use text or json`);
  }
  const render = (entry: Entry) => (format === "json" ? JSON.stringify(entry) : readable(entry));
  const output = standardOutputLines((lost, cause) => {
    const msg = `${lost} ${lost === 1 ? "line of the log was" : "lines of the log were"} lost: ${cause}`;
    return render({ level: "warn", time: new Date().toISOString(), lost, msg });
  });
  const write = (line: string) => {
    // Redacting each value, not the whole line, keeps the JSON whole.
    output.write(render(JSON.parse(line, (_, value) => (typeof value === "string" ? redact(value) : value))));
  };
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino({ level, base: null, timestamp: pino.stdTimeFunctions.isoTime, formatters }, { write });
}

function readable({ time, level, msg = "", ...fields }: Entry): string {
  const coloured = process.stdout.isTTY && process.stdout.hasColors();
  const paint = (colour: (typeof LEVEL_COLOURS)[Level], text: string) => (coloured ? styleText(colour, text) : text);
  const details = Object.entries(fields).map(([key, value]) => `${key}=${JSON.stringify(value)}`);
  // A target's text must not be able to move the cursor or forge a line.
  const printable = (text: string) => text.replace(/\p{Cc}+/gu, " ");
  return [
    paint("gray", new Date(time).toTimeString().slice(0, 8)),
    paint(LEVEL_COLOURS[level], level.padEnd(5)),
    printable(msg),
    paint("gray", printable(details.join(" "))),
  ]
    .join(" ")
    .trimEnd();
}
