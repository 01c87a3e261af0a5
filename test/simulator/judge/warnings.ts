// Slow is not down. These rules get a record whose words are the warnings.
import { partiesOf } from "./record.ts";

export function* aWarningIsFoundedAndGoesWhereItIsWanted(record, tally) {
  for (const { name, kind, state, cause, message } of record.words) {
    tally("warnings");
    const wrong = (why) => ({
      test: name,
      text: `${message.party} is told "${name} ${state}" at ${message.at}, ${why}`,
    });
    const run = record.runs[Number(cause.split(" ")[1])];
    if (run?.test !== name || !run.warned) yield wrong("and no run has warned");
    if (kind === "reminder") yield wrong("as a reminder");
    const hasAsked = ({ tests, actions }) =>
      actions.some(
        (action) =>
          tests.find((test) => test.name === name)?.warnActions.includes(action.name) &&
          (action.name === message.action || partiesOf(action).includes(message.party)),
      );
    if (!record.configsBetween(0, message.at).some(hasAsked)) yield wrong("and is not among its warnActions");
  }
}

export function* aLastingWarningIsTold(record, tally) {
  if (record.eventsOf("route").length > 0) return;
  for (const { test: name, at, for: length } of record.eventsOf("slowness")) {
    const test = record.testAt(name, at);
    const warned = record.runsOf(name).filter((run) => run.warned && run.at >= at && run.at < at + length);
    const isFree = record.isCalm(name, at, at + length) && record.silencesOf(name).length === 0;
    if (!test?.warnActions.length || warned.length < test.failAfter || !isFree) continue;
    if (record.uneditedSince(name, record.end) > 0) continue;
    tally("lasting warnings");
    // The warning of an earlier spell may go on, and then only its end is still to come.
    if (record.wordsOn(name).some(({ message }) => message.at > at)) continue;
    yield { test: name, text: `${name} warned in ${warned.length} runs from ${at}, and nobody heard` };
  }
}
