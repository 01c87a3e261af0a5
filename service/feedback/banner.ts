/** How a gateway's warning about outside mail begins. */
const OPENING =
  /^[^\w>]*(?:(?:caution|warning|attention|notice)\W*)?(?:external(?: e?-?mail| sender| message)?(?: warning)? ?(?:$|[^\w ])|this (?:e-?mail|message) (?:\w+ ){1,3}(?:outside|an external)\b|this is an external e?-?mail|you don.t often get e-?mail from)/i;
/** Its further sentences, and the lines that are drawn around it. */
const SEQUEL =
  /^[^\w>]*(?:(?:please )?(?:do not|don.t|never) (?:click|open)|(?:use|exercise) caution|be (?:careful|cautious)|learn why)|^[-_=*]+$/i;
/** A line of this length that ends no sentence has been wrapped. */
const WRAPPED = /^.{50,}[\w,]$/;

/** The lines below the warning that a mail gateway has put on top. Only what reads as such a warning is passed over. */
export function belowBanner(lines: string[], isCommand: (line: string) => boolean): string[] {
  if (!OPENING.test(lines.find(Boolean) ?? "")) return lines;
  const end = lines.findIndex((line, index) => {
    if (line.startsWith(">") || isCommand(line)) return true;
    return line !== "" && !OPENING.test(line) && !SEQUEL.test(line) && !WRAPPED.test(lines[index - 1] ?? "");
  });
  return end < 0 ? [] : lines.slice(end);
}
