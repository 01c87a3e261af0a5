import { randomStream } from "../support/random.ts";

/** In seconds, as every time of a scenario is. After this nothing new goes wrong. */
export const STORM = 900;
export const EPOCH = Date.UTC(2026, 2, 2, 12);

const PEOPLE = ["ann", "bob", "cy", "dee"].map((name) => `${name}@example.com`);
const MAIL_FAULTS = ["unreachable", "hangs", "defers", "cuts", "refuses us", "refuses", "bounces", "is full", "delays"];
const HOOK_FAULTS = ["unreachable", "hangs", "defers", "cuts", "refuses us", "refuses"];
const FLAP_PATTERNS = ["FP", "FFP", "FFPP", "FFFP", "FFPFFPFFP".padEnd(160, "PPPPPPPF")];

/**
 * A config and what befalls it, as plain data. Each event carries its own end, so a scenario with some events left out
 * is a scenario too. Every seed leaves whole kinds of event out, which lets the others go deeper.
 */
export function drawScenario(seed, mostTests = Infinity) {
  const random = randomStream(seed, "scenario");
  const replicas = random.between(1, 3);
  const actions = drawActions(random);
  const tests = drawTests(random, actions, mostTests);
  const scene = { random, replicas, actions, tests };
  const kinds = Object.entries(EVENTS).filter(() => random.chance(0.6));
  const most = random.pick([2, 5, 10]);
  const events = [
    ...tests.flatMap((test) => drawOutages(random, test)),
    ...kinds.flatMap(([kind, draw]) => {
      const many = ["acknowledgement", "silence", "slowness"].includes(kind) ? Math.ceil(tests.length / 6) : 1;
      return times(random.between(1, most) * many, () => ({ kind, ...span(random), ...draw(scene) }));
    }),
  ];
  // Faults that come together find the most.
  const faults = events.filter(({ kind }) =>
    ["process", "database", "clock", "edit", "route", "network"].includes(kind),
  );
  for (const fault of faults.filter(() => random.chance(0.4))) {
    const other = random.pick(faults);
    fault.at = Math.min(STORM - fault.for, other.at + random.between(0, Math.min(other.for, 40)));
  }
  const skews = times(replicas, () => (random.chance(0.2) ? random.between(-600, 600) : 0));
  return { seed, replicas, skews, tests, actions, events: events.sort((a, b) => a.at - b.at) };
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function span(random, lengths = [2, 6, 12, 25, 60, 150, 400]) {
  const length = random.pick(lengths) + random.between(0, 3);
  return { at: random.between(20, STORM - length), for: length };
}

function drawActions(random) {
  const all = [
    { name: "oncall", type: "email", to: PEOPLE.slice(0, random.between(1, 2)) },
    { name: "team", type: "email", to: PEOPLE.slice(random.between(1, 2), 3) },
    { name: "chat", type: "webhook", url: "http://chat.example.com/" },
    { name: "pager", type: "webhook", url: "http://pager.example.com/", perIncident: true },
  ];
  const actions = all.filter((_, index) => index === 0 || random.chance(0.5));
  return actions.map((action) => ({
    ...action,
    groupWait: random.pick([0, 3, 10]),
    groupInterval: random.pick([0, 10, 30]),
    fallbackAfter: random.pick([15, 45]),
    fallback: random.chance(0.4) ? random.pick(actions.slice(actions.indexOf(action) + 1))?.name : undefined,
    selfAlerts: random.pick([undefined, undefined, undefined, true, false]),
  }));
}

function drawTests(random, actions, most) {
  return times(Math.min(most, random.pick([8, 40, 160, 240, 320])), (index) => {
    const every = random.pick([5, 10, 10, 20, 20, 3600]);
    const [first, second] = random.shuffled(actions).map(({ name }) => name);
    const routes = [{ action: first, after: 0 }];
    if (second && random.chance(0.4)) routes.push({ action: second, after: random.pick([0, 40, 120]) });
    return {
      name: `t${index}`,
      every,
      failAfter: random.between(1, 3),
      recoverAfter: every > 60 ? 1 : random.pick([1, 1, 2]),
      flapping: every < 60 && random.chance(0.5),
      remindEvery: random.pick([90, 14_400, 14_400]),
      dependsOn: index % 4 > 0 && random.chance(0.3) ? [`t${index - random.between(1, index % 4)}`] : [],
      actions: random.chance(0.06) ? [] : routes,
      warnActions: random.chance(0.7) ? [random.pick(actions).name] : [],
    };
  });
}

function drawOutages(random, test) {
  const outages = [];
  const lengths = random.pick([
    [20, 40, 70],
    [20, 40, 70],
    [8, 70, 300, 700],
  ]);
  for (let at = random.between(0, 90); at < STORM - 10;) {
    const length = Math.min(random.pick(lengths) + random.between(0, 9), STORM - at);
    const event = { kind: "outage", test: test.name, at, for: length };
    if (length > 60 && test.every < 60 && random.chance(0.15)) event.pattern = random.pick(FLAP_PATTERNS);
    else if (length > 250 && random.chance(0.4)) event.worsensAfter = random.between(110, length - 100);
    else if (random.chance(0.15)) event.hangs = true;
    outages.push(event);
    if (event.worsensAfter && random.chance(0.7)) {
      outages.push({ kind: "acknowledgement", test: test.name, at: at + event.worsensAfter - 25, for: 0 });
    }
    at += length + random.pick([15, 45, 70, 110]) + random.between(0, 9);
  }
  return outages;
}

const EVENTS = {
  silence: ({ random, tests }) => ({ test: random.pick(tests).name, endedByHand: random.chance(0.3) }),
  slowness: ({ random, tests }) => ({ test: random.pick(tests).name }),
  // With the link up, only the canary shows it.
  network: ({ random }) => ({ mode: random.pick(["has no link", "has no way out"]), ...span(random, [2, 6, 25, 150]) }),
  window: ({ random, tests }) => ({ test: random.pick(tests).name }),
  acknowledgement: ({ random, tests }) => ({ test: random.pick(tests).name, for: 0 }),
  clock: ({ random, replicas }) => ({
    of: random.pick(["database", "everyone", random.between(0, replicas - 1)]),
    by: random.pick([-86_400, -3600, -90, -7, 7, 90, 3600, 86_400]),
    corrected: random.chance(0.4),
  }),
  process: ({ random, replicas }) => ({
    replica: random.between(0, replicas - 1),
    mode: random.pick(["crashes", "crashes", "is replaced", "stops", "is paused", "is suspended"]),
    // Of the next transactions. Without it, the fault strikes between them.
    atStatement: random.chance(0.4) ? random.between(1, 12) : undefined,
  }),
  database: ({ random, replicas }) => ({
    mode: random.pick(["refuses", "refuses", "hangs", "takes no commits", "loses answers"]),
    replica: random.chance(0.3) ? random.between(0, replicas - 1) : undefined,
  }),
  route({ random, actions }) {
    // Only when nothing gets through does the dead-man ping have to say so.
    if (random.chance(0.2))
      return {
        party: "everyone",
        mode: random.pick(["unreachable", "refuses us", "refuses", "delays"]),
        ...span(random, [150, 400]),
      };
    const { url, to } = random.pick(actions);
    if (url) return { party: url, mode: random.pick(HOOK_FAULTS) };
    const mode = random.pick(MAIL_FAULTS);
    return { party: ["unreachable", "refuses us"].includes(mode) ? "mail" : random.pick(to), mode };
  },
  edit({ random, tests, actions }) {
    const [test, action] = [random.pick(tests).name, random.pick(actions).name];
    const edit = random.pick([
      { edit: "remove test", test },
      { edit: "remove half the tests" },
      { edit: "rename test", test },
      { edit: "rename test with renamedFrom", test },
      { edit: "rename half the tests with renamedFrom" },
      { edit: "pause test", test },
      { edit: "pause a third of the tests" },
      { edit: "change test", test },
      { edit: "reroute test", test, action },
      { edit: "remove action", action },
      { edit: "rename action", action },
      { edit: "move webhook", action },
      { edit: "add recipient", action, person: PEOPLE[3] },
      { edit: "replace recipient", action, person: PEOPLE[3] },
    ]);
    return { ...edit, forGood: random.chance(0.35), lag: random.between(0, 3) };
  },
};
