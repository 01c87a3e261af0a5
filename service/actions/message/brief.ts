import { cleanLine } from "../../base/clean-text.ts";
import { gistOf } from "./layout.ts";
import { isNotice, isOver, type Report, stateInWords, type Summary } from "./summary.ts";

// Together under the 4,096 characters that the strictest chats take.
const LONGEST_HEADLINE = 300;
const ROOM_FOR_NAMES = 2000;
const MOST_REASONS = 5;
const LONGEST_REASON = 300;
const LONGEST_SOLE_REASON = 2300;

/** The whole alert in a few plain lines. The names come before the reasons, so that they outlast a cut for an SMS. */
export function briefText({ headline, test, tests }: Summary): string {
  const opening = cleanLine(headline, LONGEST_HEADLINE);
  if (tests.length === 1) return explain(`${opening}${isOver(test) ? "." : ":"}`, test, LONGEST_SOLE_REASON);

  // A large group must not crowd out the reason why alerts are not arriving.
  const [notices, subjects] = [tests.filter(isNotice), tests.filter((report) => !isNotice(report))];
  const explained = [...subjects.slice(0, Math.max(0, MOST_REASONS - notices.length)), ...notices];
  const reasons = explained
    .slice(0, MOST_REASONS)
    .map((report) => explain(`${isNotice(report) ? report.headline : report.label}:`, report, LONGEST_REASON));
  return [opening, ...namesByState(subjects), "", ...reasons].join("\n");
}

/** The description often says what to do, so a long reason does not crowd it out. */
function explain(opening: string, report: Report, room: number): string {
  const holding = !isOver(report) && report.dependants.length > 0;
  const reason = gistOf(report, opening) + (holding ? ` (also affected: ${report.dependants.join(", ")})` : "");
  const description = report.description ? `\n${cleanLine(report.description, room / 2)}` : "";
  return cleanLine(`${opening} ${reason}`, room - description.length) + description;
}

function namesByState(reports: Report[]): string[] {
  const states = [...new Set(reports.map(stateInWords))];
  return states.map((state) => {
    const names = reports.filter((report) => stateInWords(report) === state).map(({ label }) => label);
    let room = ROOM_FOR_NAMES / states.length;
    const shown = names.filter((name) => (room -= name.length + ", ".length) >= 0);
    const more = shown.length < names.length ? [`and ${names.length - shown.length} more`] : [];
    return `${state[0]!.toUpperCase()}${state.slice(1)}: ${[...shown, ...more].join(", ")}`;
  });
}
