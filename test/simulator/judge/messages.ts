// What is said must be true, complete and not too much.
import { isDown, isPausedIn, isTrouble, partiesOf, SLACK } from "./record.ts";

/** A test or an address counts as removed once it has been missing for this long. */
const GONE_AFTER = 30;

const hasParty = (config, party) => config.actions.some((action) => partiesOf(action).includes(party));
const threadsOf = (words) => Map.groupBy(words, ({ incidentId, message }) => `${incidentId} ${message.party}`).values();

export function* noAlertWithoutCause(record, tally) {
  const faultless = record.upsets.length === 1 && record.versions.length === 1 && record.eventsOf("route").length === 0;
  for (const word of record.words) {
    const { name, state, cause, message } = word;
    const wrong = (why) => ({
      test: name,
      text: `${message.party} is told "${name} ${state}" at ${message.at}, ${why}`,
    });
    if (isTrouble(word)) {
      if (faultless) yield wrong("and nothing is wrong");
      continue;
    }
    tally("alerts");
    const run = record.runs[Number(cause.split(" ")[1])];
    const runs = record.runsOf(name).filter(({ at }) => at <= message.at);
    if (run?.test !== name || !run.failed) {
      yield wrong("and no run has failed");
      continue;
    }
    const test = record.tests.get(name);
    const streak = runs.filter(({ id }) => id <= run.id).slice(-Math.max(20, test.failAfter));
    const isFounded = streak.slice(-test.failAfter).filter(({ failed }) => failed).length === test.failAfter;
    const mayFlap = test.flapping && streak.filter(({ failed }) => failed).length >= 5;
    if (!isFounded && !mayFlap && record.isCalm(name, streak[0].at, run.at)) yield wrong("after too few failures");

    const since = runs.filter(({ id }) => id > run.id);
    if (state === "recovered" && since.every(({ failed }) => failed)) yield wrong("and no run has passed");
    const wasPaused = () => record.configsBetween(run.at, message.at).some((config) => isPausedIn(config, name));
    if (state === "removed" && !wasGone(record, name, message.at) && !wasPaused())
      yield wrong("and it was only missing for a moment");
    const passes = since.filter(({ endedAt }) => endedAt < message.at - SLACK).slice(-12);
    const isGrouped = !record.actionAt(message.action, message.at)?.perIncident && !message.party.includes("pager");
    if (isDown(word) && isGrouped && passes.length === 12 && passes.every(({ failed }) => !failed)) {
      if (record.isCalm(name, passes[0].at, message.at)) yield wrong("long after it recovered");
    }
  }
}

function wasGone({ versions }, name, before) {
  let since;
  for (const { at, lag, tests } of [...versions.filter((version) => version.at <= before), { at: before, lag: 3 }]) {
    if (at + lag - since >= GONE_AFTER) return true;
    since = tests?.some((test) => test.name === name) ? undefined : (since ?? at);
  }
  return false;
}

export function* whoHasLeftGetsNothingMore(record) {
  for (const { at, party } of record.messages) {
    if (record.configsBetween(at - 1, at).some((config) => hasParty(config, party))) continue;
    // A process that is paused between its decision and the send cannot know.
    if (record.absences.some(({ to }) => Math.abs(to - at) < 1)) continue;
    yield { text: `${party} has left the config, and is written to at ${at}` };
  }
}

export function* aHoldKeepsQuiet(record, tally) {
  for (const words of threadsOf(record.words.filter((word) => !isTrouble(word)))) {
    for (const [index, word] of words.entries()) {
      const { name, kind, incidentId, message } = word;
      const isNew = isDown(word) && (index === 0 || (kind === "reminder" && words[index - 1].message.acceptedAt));
      if (!isNew || !record.isCalm(name, message.at - 45, message.at, { renames: false })) continue;
      const wrong = (hold) => ({
        test: name,
        text: `${message.party} gets a ${kind} on ${name} at ${message.at}, ${hold}`,
      });
      const later = record
        .runsOf(name)
        .filter(({ at }) => at <= message.at && at > record.runs[word.cause.split(" ")[1]]?.at);
      if (later.some(({ failed }) => !failed)) continue;
      const clocksAreRight = record.eventsOf("clock").length === 0;
      for (const { surely } of record.silences.filter(({ test }) => test === name && clocksAreRight)) {
        tally("alerts on a test with a silence");
        if (message.at > surely[0] + SLACK && message.at < surely[1]) yield wrong("during a silence");
      }
      const acknowledged = record.acknowledgements.find((given) => given.incidentId === incidentId && given.certain);
      const mayBeNews = record.tests.get(name).flapping || record.runsOf(name).some(({ onlySlow }) => onlySlow);
      if (kind === "reminder" && !mayBeNews && message.at > acknowledged?.at + SLACK)
        yield wrong("though acknowledged");
    }
  }
}

export function* everyToldFailureIsClosed(record, tally) {
  const arrived = record.words.filter(({ message }) => message.arrivedAt <= record.end);
  for (const words of threadsOf(arrived)) {
    const { name, incidentId, message } = words[0];
    const stayed = record.configsBetween(message.at, record.end).every((config, index, all) => {
      const back = all.slice(index).find((next) => hasParty(next, message.party));
      return back && back.at - config.at < GONE_AFTER - SLACK;
    });
    // Only the machine that sent it knew of it, and that machine's disk is gone.
    const forgotten = record
      .wordsOn(name)
      .some((word) => word.incidentId === incidentId && word.message.recordedAt === Infinity);
    // A bounce rate stays high for days.
    if (!stayed || forgotten || name.endsWith("-rate")) continue;
    tally("failures that were told");
    if (words.some((word) => !isDown(word))) continue;
    yield { test: name, text: `${message.party} is told of ${name} at ${message.at}, and never of its end` };
  }
}

export function* messagesAreBounded(record) {
  for (const words of threadsOf(record.words)) {
    const { name, message } = words[0];
    const [from, to] = [message.at, words.at(-1).message.at];
    const configs = record.configsBetween(from - 60, to);
    const actions = Math.max(
      ...configs.map((config) => config.actions.filter((one) => partiesOf(one).includes(message.party)).length),
    );
    const copies = actions * (configs.length + record.joltsBetween(from - 5, to) + (record.isWhole(from, to) ? 0 : 1));
    const taken = words.filter((word) => word.message.arrivedAt !== undefined && word.message.fault !== "cuts");
    const count = (wanted) => taken.filter(({ kind }) => kind === wanted).length;
    const { remindEvery = Infinity } = record.tests.get(name) ?? {};
    const news = record.silencesOf(name).length + record.acknowledgementsOf(name).length + 2;
    const unsure = record.eventsOf("database").some((fault) => fault.mode === "loses answers" && fault.at < to);
    const most = { failure: copies, recovery: copies, reminder: copies + actions * (news + (to - from) / remindEvery) };
    for (const kind of unsure ? [] : Object.keys(most)) {
      if (count(kind) > most[kind])
        yield { test: name, text: `${message.party} gets ${count(kind)} × ${kind} on ${name} from ${from}` };
    }
    if (words.length > 20 + (actions * record.scenario.replicas * (to - from)) / 4) {
      yield { test: name, text: `${words.length} attempts to tell ${message.party} of ${name} from ${from} to ${to}` };
    }
  }

  for (const [name, words] of record.wordsByTest) {
    const incidents = new Set(words.map(({ incidentId }) => incidentId)).size;
    const causes = isTrouble({ name })
      ? record.eventsOf("route").length * 3
      : record.runsOf(name).filter((run, index, runs) => run.failed && !runs[index - 1]?.failed).length;
    const most =
      causes + (record.joltsBetween(0, record.end) - 1) * record.scenario.replicas + record.versions.length - 1;
    if (incidents > most)
      yield { test: name, text: `${name} has ${incidents} incidents, and there is cause for ${most}` };
  }
}

export function* runsAreBounded(record) {
  const related = new Set(
    [...record.tests.values()].flatMap(({ name, dependsOn }) => (dependsOn.length > 0 ? [name, ...dependsOn] : [])),
  );
  const apart = record.upsets.reduce((sum, [from, to]) => sum + to - from + 35, 0) * (record.scenario.replicas - 1);
  const jolts = record.joltsBetween(0, record.end) + record.versions.length;
  for (const [name, runs] of record.runsByTest) {
    const { every } = record.tests.get(name);
    const scheduled = (record.end + apart) / every + jolts * 3 + record.silencesOf(name).length + (every > 60 ? 25 : 1);
    const rechecks = every > 60 ? runs.filter(({ failed, warned }) => failed || warned).length : 0;
    const most = scheduled + Math.min(rechecks, record.end / 30) + (related.has(name) ? (record.end + apart) / 8 : 0);
    if (runs.length > most)
      yield { test: name, text: `${name} was run ${runs.length} times, and ${Math.ceil(most)} is the most` };
  }
}
