import { classifyReason, verdict, type Verdict } from "./classify.ts";
import { isUnexplained } from "./reasons.ts";
import type { Report } from "./report.ts";
import { replyCodeOf } from "./smtp-text.ts";

/** A longer notice holds general advice, which names every cause there is. */
export const SHORT_NOTICE = 400;

/** Classifies a report with the help of the notice around it. */
export function judge(report: Report): Verdict {
  if (report.reason) return verdict(report.reason);
  const found = weigh(report);
  return report.transient ? verdict(found.reason) : found;
}

function weigh(report: Report): Verdict {
  const replycode = replyCodeOf(report.diagnostic ?? "");
  let found = classifyReason(report);
  if (isUnexplained(found.reason) && report.context) {
    const wider = classifyReason({ ...report, diagnostic: report.context, replycode });
    if (!isUnexplained(wider.reason)) found = wider;
  }
  if (found.reason !== "userunknown") return found;

  // Where the prose says that the mailbox exists and the codes say that it does not, there is doubt.
  if (report.context && report.context.length < SHORT_NOTICE) {
    const told = classifyReason({ diagnostic: report.context });
    if (told.reason === "mailboxfull" || told.reason === "suspend") return told;
  }
  return found;
}
