// What `enabled: false` and `renamedFrom` promise. To all other rules, a test that is renamed so is the same test.
import { isDown, isPausedIn, partiesOf, RETRY, SLACK } from "./record.ts";

/** Time for a test that had lost its incident to open another, and for that to be told. */
const AFTERMATH = 180;

/** Each test in which a version of the config changes `key`. */
function* changesOf({ versions }, key) {
  for (const [index, { at, tests }] of versions.entries()) {
    const before = new Map(versions[index - 1]?.tests.map((test) => [test.name, test]));
    for (const test of tests) if (before.has(test.name) && before.get(test.name)[key] !== test[key]) yield { at, test };
  }
}

const routesWork = (record, from, to) =>
  record.eventsOf("route").every((fault) => fault.at > to || fault.at + fault.for + RETRY < from);

/** What each party that takes the test for down was last told. */
function toldAt(record, name, time) {
  const parties = new Set(record.configAt(time).actions.flatMap(partiesOf));
  return [...parties].map((party) => record.lastWord(party, name, time)).filter((word) => word && isDown(word));
}

const runOf = ({ cause }) => Number(cause.split(" ")[1]);

export function* aPausedTestIsNotRun(record) {
  for (const { test: name, at } of record.runs) {
    if (record.configsBetween(at, at).every((config) => isPausedIn(config, name)))
      yield { test: name, text: `${name} is paused, and is run at ${at}` };
  }
}

export function* aPauseEndsTheIncident(record, tally) {
  for (const { at, test } of changesOf(record, "enabled")) {
    const { name, enabled } = test;
    for (const { incidentId, message } of enabled ? [] : toldAt(record, name, at)) {
      const action = record.actionAt(message.action, at);
      if (!action) continue;
      const until = at + action.groupWait + action.groupInterval + SLACK;
      const isKept = (config) =>
        config.actions.some((one) => one.name === action.name && partiesOf(one).includes(message.party));
      const lasts = record.configsBetween(at + SLACK / 2, until).every((config) => isPausedIn(config, name));
      if (!lasts || !record.configsBetween(message.at, until).every(isKept)) continue;
      if (!record.isWhole(message.at, until) || !routesWork(record, at, until)) continue;
      tally("recipients of a test that was paused");
      const isEnd = (word) => word.incidentId === incidentId && word.message.party === message.party && !isDown(word);
      if (record.wordsOn(name).some((word) => isEnd(word) && word.message.at <= until)) continue;
      yield { test: name, text: `${name} is paused at ${at}, and at ${until} ${message.party} takes it for down` };
    }
  }
}

/** Until the test passes, whoever knew of its outage hears of no other incident, of no end, and of this one only news. */
export function* aRenameAlertsNobodyAgain(record, tally) {
  for (const { at, test } of changesOf(record, "renamed")) {
    const { name, remindEvery, flapping } = test;
    const isCalmUntil = (time) =>
      record.isCalm(name, at - SLACK, time, { renames: false }) && routesWork(record, at - SLACK, time);
    if (!isCalmUntil(at + SLACK)) continue;
    const runs = record.runsOf(name);
    const mayHaveNews =
      remindEvery < record.end || flapping || record.silencesOf(name).length > 0 || runs.some((run) => run.onlySlow);
    for (const told of toldAt(record, name, at)) {
      const { party, action } = told.message;
      const passedAt = runs.find(({ id, failed }) => id > runOf(told) && !failed)?.at ?? Infinity;
      if (passedAt < at) continue;
      tally("recipients of a test that was renamed");
      for (const { kind, state, incidentId, message } of record.wordsOn(name)) {
        if (message.party !== party || message.at <= at || message.at > Math.min(at + AFTERMATH, passedAt)) continue;
        const isOwed = { failure: message.action !== action, reminder: mayHaveNews }[kind];
        if ((incidentId === told.incidentId && isOwed) || !isCalmUntil(message.at)) continue;
        yield {
          test: name,
          text: `${name} is renamed at ${at}, and ${party} gets a ${kind} (${state}) at ${message.at}`,
        };
      }
    }
  }
}

/** Each incident that was told, and the run that caused it, unless a fault or an edit may have kept it from being stored. */
export function* theHistoryIsKept(record, tally) {
  for (const { name, messages, incidentIds } of record.kept) {
    const storedRuns = new Set(messages.map((cause) => runOf({ cause })));
    for (const [incidentId, [word]] of Map.groupBy(record.wordsOn(name), (one) => one.incidentId)) {
      const run = record.runs[runOf(word)];
      if (!run || !record.isWhole(run.at, word.message.at + SLACK)) continue;
      tally("incidents of a paused or renamed test");
      if (!incidentIds.includes(incidentId))
        yield { test: name, text: `${name} has lost the incident that was told at ${word.message.at}` };
      if (!storedRuns.has(run.id) && record.isCalm(name, run.at, run.endedAt + SLACK))
        yield { test: name, text: `${name} has lost its result of ${run.at}` };
    }
  }
}
