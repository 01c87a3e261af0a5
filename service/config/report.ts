import { redact } from "../base/redact.ts";
import { locatorFor } from "./positions.ts";
import type { Place, Position, Problem } from "./problem.ts";

/** One `file:line:column: message` for each problem, in the order of the files. `sources` holds their texts. */
export function report(problems: Problem[], sources: Map<string, string>): string[] {
  const places = problems.flatMap(({ at, see = [] }) => ("line" in at ? see : [at, ...see]));
  const positions = new Map([...sources].flatMap(([file, text]) => positionsIn(file, text, places)));
  const locate = (at: Place | Position) => ("line" in at ? at : positions.get(at)!);
  const lines = problems
    .map(({ at, message, see = [] }) => ({ ...locate(at), message, see: see.map(locate).map(show).join(" or ") }))
    .sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column)
    .map((problem) => `${show(problem)}: ${printable(problem.message)} ${problem.see}`.trimEnd());
  // A mistake in an anchor is found once for each alias.
  return [...new Set(lines)];
}

function positionsIn(file: string, text: string, allPlaces: Place[]): [Place, Position][] {
  const places = allPlaces.filter((place) => place.file === file);
  if (places.length === 0) return [];
  const locate = locatorFor(text, places);
  return places.map((place) => [place, locate(place)]);
}

function show({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}

function printable(message: string): string {
  return redact(message).replace(/\p{Cc}+/gu, " ");
}
