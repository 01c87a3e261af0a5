import * as edits from "./edits.ts";
import * as messages from "./messages.ts";
import { Record } from "./record.ts";
import * as silence from "./silence.ts";
import * as warnings from "./warnings.ts";

const onWarnings = (check) => (_, tally, history) => check(new Record(history, { warnings: true }), tally);

/** These hold only once the service has had time to finish. */
const ENDING = {
  "every told failure is closed": messages.everyToldFailureIsClosed,
  "every outage that was seen is heard of": silence.everySeenOutageIsHeardOf,
  "every told warning is closed": onWarnings(messages.everyToldFailureIsClosed),
  "a lasting warning is told": onWarnings(warnings.aLastingWarningIsTold),
  "the ping comes back": silence.thePingComesBack,
};

const RULES = {
  "no outage is untold while the dead-man pings": silence.noOutageUntoldWhilePinging,
  "every recipient who can be reached is told": silence.everyReachableRecipientIsTold,
  "an acknowledgement covers only what was known": silence.anAcknowledgementCoversOnlyWhatWasKnown,
  "no alert without cause": messages.noAlertWithoutCause,
  "who has left gets nothing more": messages.whoHasLeftGetsNothingMore,
  "a hold keeps quiet": messages.aHoldKeepsQuiet,
  "messages are bounded": messages.messagesAreBounded,
  "runs are bounded": messages.runsAreBounded,
  "a warning is founded, and goes where it is wanted": onWarnings(warnings.aWarningIsFoundedAndGoesWhereItIsWanted),
  "a paused test is not run": edits.aPausedTestIsNotRun,
  "a pause ends the incident": edits.aPauseEndsTheIncident,
  "a pause ends the warning": onWarnings(edits.aPauseEndsTheIncident),
  "a rename alerts nobody again": edits.aRenameAlertsNobodyAgain,
  "a paused or renamed test keeps its history": edits.theHistoryIsKept,
  ...ENDING,
};

/** Also leaves in `history.judged` how many cases of each kind it looked at, which shows that it had something to judge. */
export function judge(history, rules = RULES) {
  const record = new Record(history);
  const judged = (history.judged = {});
  const tally = (what) => (judged[what] = (judged[what] ?? 0) + 1);
  return Object.entries(rules).flatMap(([rule, check]) =>
    [...check(record, tally, history)].map((found) => ({ rule, ...found })),
  );
}

export const judgeEnding = (history) => judge(history, ENDING);
