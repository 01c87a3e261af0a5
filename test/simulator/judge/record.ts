// Questions that can be put to a history. Nothing in this folder imports from the service: its figures are the manual's.

/** A lease runs out, the tests are taken over, and so are the sends. */
const TAKEOVER = 35;
/** A parent counts as failing for so long after its last failed run, since it is run again meanwhile. */
const PARENT_FAILS_FOR = 60;
/** For a fact to get from one replica to another, and be acted on. */
export const SLACK = 10;
/** The longest pause between two attempts at a route that has failed. */
export const RETRY = 125;

export const isDown = ({ state }) => ["down", "flapping", "degraded"].includes(state);
export const isTrouble = ({ name }) => name.startsWith("watchpost:");
export const isPausedIn = ({ tests }, name) => tests.some((test) => test.name === name && !test.enabled);
export const partiesOf = (action) => action.to ?? [action.url];

export class Record {
  /** Its words are those on outages and troubles, or those on warnings. */
  constructor(history, { warnings = false } = {}) {
    Object.assign(this, history);
    const { events } = history.scenario;
    this.eventsOf = (wanted) => events.filter(({ kind }) => kind === wanted);
    this.runsByTest = Map.groupBy(history.runs, ({ test }) => test);
    this.words = history.messages
      .flatMap((message) => message.items.map((item) => ({ ...item, message })))
      .filter(({ warning }) => warning === warnings);
    this.wordsByTest = Map.groupBy(this.words, ({ name }) => name);
    const clockSteps = this.eventsOf("clock").flatMap((step) => [
      step.at,
      ...(step.corrected ? [step.at + step.for] : []),
    ]);
    /** When the machinery was not whole. */
    this.upsets = [
      ...history.absences.map(({ from, to }) => [from, to]),
      ...[...this.eventsOf("database"), ...this.eventsOf("network")].map((fault) => [fault.at, fault.at + fault.for]),
      ...clockSteps.map((at) => [at, at]),
      [0, 0],
    ];
    this.tests = new Map(history.versions.flatMap(({ tests }) => tests.map((test) => [test.name, test])));
  }

  runsOf = (name) => this.runsByTest.get(name) ?? [];
  wordsOn = (name) => this.wordsByTest.get(name) ?? [];
  configAt = (time) => this.versions.findLast(({ at }) => at <= time) ?? this.versions[0];
  /** Nothing is owed for one that is paused. */
  testAt = (name, time) => this.configAt(time).tests.find((test) => test.name === name && test.enabled);
  actionAt = (name, time) => this.configAt(time).actions.find((action) => action.name === name);

  /** The versions of the config that some replica may have had between these times. */
  configsBetween(from, to) {
    return this.versions.filter(
      ({ at, lag }, index) => at <= to && (this.versions[index + 1]?.at ?? Infinity) + lag >= from,
    );
  }

  /** Since when no edit has touched the test, its parents or any action. `renames` are those with `renamedFrom`. */
  uneditedSince(name, time, { renames = true } = {}) {
    const relevant = ({ tests, actions }) => {
      const family = [name, ...this.ancestorsOf(name, { tests })];
      const members = tests.filter((test) => family.includes(test.name));
      return JSON.stringify([actions, members.map((test) => ({ ...test, renamed: renames && test.renamed }))]);
    };
    const key = `${name} ${renames}`;
    this.edits ??= new Map();
    if (!this.edits.has(key)) {
      const changes = this.versions.filter(
        (one, index) => index > 0 && relevant(one) !== relevant(this.versions[index - 1]),
      );
      this.edits.set(key, changes);
    }
    const last = this.edits.get(key).findLast(({ at }) => at <= time);
    return last ? last.at + last.lag : 0;
  }

  ancestorsOf(name, config) {
    const parents = config.tests.find((test) => test.name === name)?.dependsOn ?? [];
    return parents.flatMap((parent) => [parent, ...this.ancestorsOf(parent, config)]);
  }

  /** How many times the machinery broke or mended between these times, or so shortly before that it still tells. */
  joltsBetween(from, to) {
    return this.upsets.flatMap((upset) => [...new Set(upset)]).filter((at) => at > from - TAKEOVER && at <= to).length;
  }

  isWhole(from, to) {
    return !this.upsets.some(([began, ended]) => began <= to && ended > from - TAKEOVER);
  }

  isCalm(name, from, to, edits) {
    return this.isWhole(from, to) && this.uneditedSince(name, to, edits) <= Math.max(0, from - TAKEOVER);
  }

  /** The time that each jolt may cost: a takeover, and finding the outage again. */
  allowance(test, from, to) {
    return this.joltsBetween(from, to) * (TAKEOVER + (test.failAfter + 1) * Math.min(test.every, 20));
  }

  /** The last time at which no replica at all was running, or could reach a target. */
  lastBlackout(time) {
    const { absences, scenario } = this;
    const awayAt = (at) =>
      new Set(absences.filter(({ from, to }) => from <= at && at <= to).map(({ replica }) => replica));
    this.blackouts ??= absences.map(({ to }) => to).filter((to) => awayAt(to).size === scenario.replicas);
    const cutOff = this.eventsOf("network").map((fault) => fault.at + fault.for);
    return Math.max(0, ...[...this.blackouts, ...cutOff].filter((at) => at <= time));
  }

  /** When a silence or a window may have covered the test. A window goes by the calendar, whoever's that is. */
  silencesOf(name) {
    const windows = this.eventsOf("window").filter(({ test }) => test === name);
    return [
      ...this.silences.filter(({ test }) => test === name).map(({ from, to }) => [from, to]),
      ...windows.flatMap((window) =>
        this.clockErrors().map((error) => [window.at - error, window.at + window.for - error]),
      ),
    ];
  }

  /** Every amount by which some clock may have been wrong. */
  clockErrors() {
    const sums = this.eventsOf("clock").reduce((all, { by }) => [...all, ...all.map((sum) => sum + by)], [0]);
    return [...new Set([0, ...this.scenario.skews].flatMap((skew) => sums.map((sum) => sum + skew)))];
  }

  /** An acknowledgement holds until its incident is known to be over. */
  acknowledgementsOf(name) {
    return this.acknowledgements
      .filter(({ test }) => test === name)
      .map(({ at, incidentId }) => {
        const ended = this.wordsOn(name).find((word) => word.incidentId === incidentId && !isDown(word));
        return [at, ended?.message.at ?? Infinity];
      });
  }

  /** When the test may have been held for a named reason. */
  holdsOf(name) {
    this.holds ??= new Map();
    if (!this.holds.has(name)) {
      const ancestors = new Set(this.versions.flatMap((config) => this.ancestorsOf(name, config)));
      const byParents = [...ancestors].flatMap((parent) => this.holdsBy(parent));
      this.holds.set(name, [...this.silencesOf(name), ...this.acknowledgementsOf(name), ...byParents]);
    }
    return this.holds.get(name);
  }

  /** A parent holds while it is failing, if its outage has someone to go to or is silenced on purpose. */
  holdsBy(parent) {
    const deliberate = [...this.silencesOf(parent), ...this.acknowledgementsOf(parent)];
    return this.runsOf(parent)
      .filter(({ failed, at, endedAt }) => {
        const until = Math.min(endedAt, at + 10) + PARENT_FAILS_FOR;
        const lastWord = this.wordsOn(parent).findLast(({ message }) => message.acceptedAt < at);
        const isSteady = this.runsOf(parent).every((run) => run.failed || run.at > at || run.at < at - 45);
        if (!failed || (lastWord?.state === "flapping" && !isSteady)) return false;
        const hasAudience = this.configsBetween(at, until).some(({ tests }) =>
          tests.some((test) => test.name === parent && test.enabled && test.actions.length > 0),
        );
        return hasAudience || lastWord || deliberate.some(([from, to]) => from <= until && to >= at);
      })
      .map(({ at, endedAt }) => [at, Math.min(endedAt, at + 10) + PARENT_FAILS_FOR]);
  }

  lastHeld(name, time) {
    return this.holdsOf(name).reduce((last, [from, to]) => (from <= time ? Math.max(last, to) : last), 0);
  }

  /** The last thing that the party's route took about the test, unless it was known by then not to have arrived. */
  lastWord(party, name, time) {
    const stands = ({ message }) => {
      const { acceptedAt, arrivedAt, bouncedAt, delayReportedAt, action } = message;
      if (message.party !== party || !(acceptedAt <= time) || bouncedAt <= time) return false;
      const lasted = time > acceptedAt + (this.actionAt(action, acceptedAt)?.fallbackAfter ?? 45) + SLACK;
      return !(delayReportedAt <= time && lasted && arrivedAt > time);
    };
    const words = this.wordsOn(name).filter(stands);
    const together = words.filter(({ message }) => message === words.at(-1).message);
    return together.find(isDown) ?? together[0];
  }
}
