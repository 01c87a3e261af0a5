import type { Piece } from "../message/template.ts";

/** Stands for a placeholder. No command can hold this character. */
const HOLE = "\0";

/** One level of `$( … )` or `( … )`. */
interface Level {
  quote: "" | "'" | '"';
  /** Of the command so far, without quotes. The last is still being read. */
  words: string[];
}

/** What the shell reads as one, as far as quoting goes. */
// oxlint-disable-next-line no-control-regex
const TOKEN = /\\[^]|\$\{[\w:#%/.?@*+=-]+\}|\$\(\(|\$[({['\0]|[$<([]\\\n|\(\(|\[\[|<<|[^]/y;
/** Each starts a part with rules of its own, which are not followed here. */
const OPAQUE = /^(`|\$\(\(|\$[{[]|\$\\\n)$/;
const OPAQUE_UNQUOTED = /^(\$'|\(\(|\[\[|<<|.\\\n)$/;

const BEFORE_PROGRAM = /^(-.*|\w+=.*|[!{]|if|then|elif|else|while|until|do|time|sudo|doas|env|exec|command|nohup)$/s;
const RUNS_ARGUMENTS = /^(.*\/)?(eval|let|trap|watch|ssh)$/;
const INTERPRETER = /(^|\/)((a|ba|da|k|z)?sh|su|runuser|flock|python[\d.]*|perl|ruby|node|psql|mysql)$/;
const SCRIPT_OPTION = /^(-[a-z]*[ce]|--command|--eval)$/;
const PIPE_TO_SHELL = /\|\s*(sudo\s+)?(\S*\/)?(a|ba|da|k|z)?sh\s*($|[;&|)\n])/;

/** A POSIX shell command in which every placeholder is text. Throws where quoting cannot make it so. */
export function toShellCommand(pieces: Piece[]): string {
  const quotes = quotesAround(pieces.map((piece) => (typeof piece === "string" ? piece : HOLE)).join(""));
  return pieces
    .map((piece) => {
      if (typeof piece === "string") return piece;
      // The user's own quotes are closed before the value and opened again after it.
      const quote = quotes.shift() ?? "";
      return `${quote}'${piece.text.replaceAll(HOLE, "").replace(/['\\]/g, "'\\$&'")}'${quote}`;
    })
    .join("");
}

/** The kind of quotes that each hole is in. */
function quotesAround(command: string): string[] {
  const quotes: string[] = [];
  const outer: Level[] = [];
  let level: Level = { quote: "", words: [""] };
  const end = command.lastIndexOf(HOLE);
  if (end >= 0 && PIPE_TO_SHELL.test(command.slice(command.indexOf(HOLE)))) refuse("in text that is piped to a shell");

  for (let at = 0; at <= end;) {
    const token = tokenAt(command, at, level);
    at += token.length;
    if (token === HOLE) {
      for (const { words } of [...outer, level]) refuseAsCode(words);
      quotes.push(level.quote);
    } else if (token.includes(HOLE)) refuse(token.startsWith("#") ? "in a comment" : `directly after ${token[0]}`);

    if (token === level.quote) level.quote = "";
    else if (level.quote === "'") append(level, token);
    else if (OPAQUE.test(token) || (!level.quote && OPAQUE_UNQUOTED.test(token))) refuse(`in or after ${token.trim()}`);
    else if (token === "$(" || (!level.quote && token === "(")) {
      if (token === "(") append(level, token);
      outer.push(level);
      level = { quote: "", words: [""] };
    } else if (level.quote) append(level, token);
    else if (token === "'" || token === '"') level.quote = token;
    else if (token === ")") {
      level = outer.pop() ?? { quote: "", words: [""] };
      append(level, token);
    } else readUnquoted(level, token);

    // Its patterns end in a parenthesis that closes nothing.
    if (outer.length > 0 && level.words.includes("case")) refuse("after a case within parentheses");
  }
  return quotes;
}

function tokenAt(command: string, at: number, { quote, words }: Level): string {
  if (quote === "'") return command.charAt(at);
  const startsComment = !quote && command[at] === "#" && /^[\s;&|()<>]?$/.test(command.charAt(at - 1));
  if (startsComment && words.at(-1) === "") return command.slice(at).split("\n", 1).join();
  TOKEN.lastIndex = at;
  return TOKEN.exec(command)?.[0] ?? "";
}

function readUnquoted(level: Level, token: string): void {
  if (/^[;&|\n]$/.test(token)) level.words = [""];
  else if (!/^([ \t<>]|\\\n)$/.test(token)) append(level, token);
  else if (level.words.at(-1) !== "") level.words.push("");
}

function append({ words }: Level, text: string): void {
  words.push(`${words.pop()}${text}`);
}

/** Quoting holds for the login shell. It cannot hold where the word is then run, or read as a script. */
function refuseAsCode(words: string[]): void {
  const program = words.find((word) => !BEFORE_PROGRAM.test(word));
  if (program === "") refuse("as the name of a program");
  if (RUNS_ARGUMENTS.test(program ?? "")) refuse(`after ${program}, which would run it`);
  if (/^\w+\[[^\]]*$/.test(words.at(-1) ?? "")) refuse("in an array index");
  const interpreter = words.slice(0, -2).findLast((word) => INTERPRETER.test(word));
  if (interpreter && SCRIPT_OPTION.test(words.at(-2) ?? "")) refuse(`in the script for ${interpreter}`);
}

function refuse(where: string): never {
  throw new Error(
    `a placeholder cannot be kept as text ${where}; pass it as an argument, as in sh -c 'echo "$1"' sh {{ message }}`,
  );
}
