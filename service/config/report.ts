import { once } from "node:events";
import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import { redact } from "../base/redact.ts";
import type { Place, Position, Problem } from "./problem.ts";

/** More text than this gets a thread, so that it neither holds up running checks nor leaves the service swollen. */
const MOST_CHARACTERS_INLINE = 50_000;
const WORKER = new URL(`./positions-worker${extname(import.meta.url)}`, import.meta.url);

/** One `file:line:column: message` for each problem, in the order of the files. `sources` holds their texts. */
export async function report(problems: Problem[], sources: Map<string, string>): Promise<string[]> {
  const places = problems.flatMap(({ at, see = [] }) => ("line" in at ? see : [at, ...see]));
  const positions = await positionsOf(places, sources);
  const locate = (at: Place | Position) =>
    "line" in at ? at : (positions[places.indexOf(at)] ?? { file: at.file, line: 1, column: 1 });
  const lines = problems
    .map(({ at, message, see = [] }) => ({ ...locate(at), message, see: see.map(locate).map(show).join(" or ") }))
    .sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line || a.column - b.column)
    .map((problem) => `${show(problem)}: ${printable(problem.message)} ${problem.see}`.trimEnd());
  // A mistake in an anchor is found once for each alias.
  return [...new Set(lines)];
}

async function positionsOf(places: Place[], allSources: Map<string, string>): Promise<(Position | undefined)[]> {
  if (places.length === 0) return [];
  const sources = new Map(places.map(({ file }) => [file, allSources.get(file) ?? ""]));
  const characters = [...sources.values()].reduce((sum, source) => sum + source.length, 0);
  try {
    if (characters <= MOST_CHARACTERS_INLINE) return (await import("./positions.ts")).findPositions(places, sources);
    const [positions] = await once(new Worker(WORKER, { workerData: { places, sources } }), "message");
    return positions;
  } catch {
    // Memory or descriptors ran out, and a failed import fails for good. The problems still matter more than their lines.
    return [];
  }
}

function show({ file, line, column }: Position): string {
  return `${file}:${line}:${column}`;
}

function printable(message: string): string {
  return redact(message).replace(/\p{Cc}+/gu, " ");
}
