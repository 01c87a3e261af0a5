// Silence must mean that all is well.
import { isDown, partiesOf, RETRY, SLACK } from "./record.ts";

/** The longest that a parent without a verdict delays its dependants. */
const DOUBT = 130;

/** From one failed run to the end of the next, which may hang. */
const RECHECK = 42;

/** Each steady outage of each test, from the time by which the schedule must have found it. */
function* outagesOf(record) {
  const outages = Map.groupBy(record.eventsOf("outage"), ({ test }) => test);
  for (const test of record.tests.values()) {
    for (const outage of outages.get(test.target) ?? []) {
      const to = outage.at + outage.for;
      const seen = record.runsOf(test.name).filter(({ at, endedAt }) => at >= outage.at && at < to && endedAt < to);
      const period = outage.hangs ? test.every + 10 : test.every;
      const scheduled = outage.at + (test.failAfter + 1) * period;
      const from = test.every > 60 ? (seen[0]?.endedAt ?? Infinity) + (test.failAfter - 1) * RECHECK : scheduled;
      yield { outage, name: test.name, from, to, seen, detection: (test.failAfter + 1) * Math.min(period, 30) };
    }
  }
}

/** Whether the outage has by now been free to alert for longer than this route may take. */
function isOverdue(record, { name, from, detection }, route, time, extra = 0) {
  const test = record.testAt(name, time);
  const { groupWait, groupInterval, fallbackAfter } = record.actionAt(route.action, time);
  const restarts = [record.uneditedSince(name, time), record.lastHeld(name, time), record.lastBlackout(time)];
  const since = Math.max(from, Math.max(...restarts) + detection);
  const doubt = test.dependsOn.length > 0 ? DOUBT : 0;
  const patience = route.after + groupWait + groupInterval + fallbackAfter + doubt + SLACK + extra;
  return time > since + patience + record.allowance(test, since, time);
}

/** A process that said "recovered" without the database, and has not reached it since, is all that knows of that. */
const knows = (word, time) => word && (isDown(word) || word.message.recordedAt > time - 60);

export function* noOutageUntoldWhilePinging(record, tally) {
  for (const found of outagesOf(record)) {
    if (found.outage.pattern) continue;
    const { name, from, to } = found;
    for (const time of record.pings.filter((at, index) => at > from && at < to && index % 2 === 0)) {
      const routes = record.testAt(name, time)?.actions ?? [];
      if (!routes.some((route) => isOverdue(record, found, route, time))) continue;
      tally("pings during an overdue outage");
      const parties = record.configAt(time).actions.flatMap(partiesOf);
      const lately = time - SLACK - record.joltsBetween(time - 60, time) * 35;
      const moments = [time, lately, ...record.wordsOn(name).map(({ message }) => message.acceptedAt)];
      const told = (party) =>
        moments.some((at) => at >= lately && at <= time && knows(record.lastWord(party, name, at), at));
      if (parties.some(told)) continue;
      yield { test: name, text: `${name} is down since ${found.outage.at}, nobody knows, and a ping went at ${time}` };
      break;
    }
  }
}

export function* everyReachableRecipientIsTold(record, tally) {
  const isReachable = (party, from, to) =>
    !record.mendings.some((mending) => mending.party === party && mending.at > from) &&
    !record.eventsOf("route").some((fault) => {
      const concerns = [party, "everyone", party.includes("@") && "mail"].includes(fault.party);
      return concerns && fault.at <= to && fault.at + fault.for + 30 > from;
    });

  for (const found of outagesOf(record)) {
    const { name, from, to, outage } = found;
    const time = to - 1;
    if (outage.pattern || from > time) continue;
    for (const route of record.testAt(name, time)?.actions ?? []) {
      const action = record.actionAt(route.action, time);
      for (const party of partiesOf(action)) {
        const retry = isReachable(party, 0, time) ? 0 : RETRY;
        const undisturbed = time - retry - action.groupWait - action.groupInterval - SLACK;
        if (!isReachable(party, undisturbed, time) || !record.isWhole(undisturbed, time)) continue;
        if (!isOverdue(record, found, route, time)) continue;
        tally("recipients of an overdue outage");
        if (knows(record.lastWord(party, name, time), time)) continue;
        yield { test: name, text: `${name} is down since ${outage.at}, and at ${time} ${party} does not know` };
      }
    }
  }
}

/** Also one that is over before any route works again, and one that fails every other run. */
export function* everySeenOutageIsHeardOf(record, tally) {
  for (const { name, outage, seen, to } of outagesOf(record)) {
    const test = record.testAt(name, outage.at);
    const failures = seen.filter(({ failed }) => failed).length;
    const enough = outage.pattern
      ? test?.flapping && outage.pattern.length < 5 && seen.length >= 22
      : failures >= test?.failAfter;
    if (!enough || !test.actions.some(({ after }) => after === 0)) continue;
    const until = to + test.every * 12;
    if (!record.isCalm(name, outage.at, until) || record.uneditedSince(name, record.end) > outage.at) continue;
    if (record.lastHeld(name, until) > outage.at - Math.min(test.every, 20) * 12) continue;
    tally("outages that were seen");
    // A test that has not recovered in between goes on with the incident that it has.
    const incidentOfEarlier = (word) => !isDown(word) && word.message.at > outage.at;
    const heard = record.wordsOn(name).filter(({ message }) => message.arrivedAt !== undefined);
    if (heard.some((word) => word.message.at > outage.at || incidentOfEarlier(word))) continue;
    yield { test: name, text: `${name} failed ${failures} runs from ${outage.at}, and nobody ever heard` };
  }
}

export function* anAcknowledgementCoversOnlyWhatWasKnown(record, tally) {
  for (const { name, outage, seen, to } of outagesOf(record)) {
    const worse = outage.worsensAfter && seen.find(({ onlySlow }) => !onlySlow);
    const given = record.acknowledgements.filter(({ test, at }) => test === name && at > outage.at && at < to);
    if (!worse || given.length === 0 || given.some(({ at, certain }) => !certain || at > worse.at - SLACK)) continue;
    const test = record.testAt(name, worse.at);
    const [from, until] = [given[0].at - SLACK, worse.at + 90];
    // An incident that goes on from an earlier outage has seen worse already.
    const { cause } = record.wordsOn(name).find(({ incidentId }) => incidentId === given[0].incidentId);
    const before = record.runsOf(name).filter(({ id }) => id >= Number(cause.split(" ")[1]) && id < worse.id);
    const isNews = before.every(({ failed, onlySlow }) => !failed || onlySlow);
    const isReachable = record
      .eventsOf("route")
      .every((fault) => fault.at > until || fault.at + fault.for + RETRY < from);
    const isUndisturbed =
      record.isWhole(from, until) && record.uneditedSince(name, until) < before[0]?.at && isReachable;
    const isFree =
      test?.dependsOn.length === 0 && record.silencesOf(name).every(([began, ended]) => began > until || ended < from);
    if (!isNews || !isUndisturbed || !isFree || to < until) continue;
    tally("acknowledged outages that got worse");
    if (record.wordsOn(name).some((word) => isDown(word) && word.message.at >= worse.at && word.message.at < until))
      continue;
    yield { test: name, text: `${name} got worse at ${worse.at}, after its acknowledgement, and nobody heard` };
  }
}

/** Otherwise never pinging would pass. */
export function* thePingComesBack({ pings, end }) {
  if (!(pings.at(-1) > end - SLACK)) yield { text: `all is well at ${end}, and the last ping was at ${pings.at(-1)}` };
}
