import { play } from "./play.ts";

const MOST_PLAYS = 40;

/** Leaves out tests and events for as long as the same rule is still broken. Gives the last failing play. */
export async function shrink(failing, postgres) {
  const { rule } = failing.violations[0];
  let plays = 0;
  async function tryWith(changes) {
    if (plays++ >= MOST_PLAYS) return false;
    const scenario = { ...failing.history.scenario, ...changes };
    const names = new Set([undefined, ...scenario.tests.map(({ name }) => name)]);
    const result = await play({ ...scenario, events: scenario.events.filter(({ test }) => names.has(test)) }, postgres);
    const violations = result.violations.filter((violation) => violation.rule === rule);
    if (violations.length > 0) failing = { ...result, violations };
    return violations.length > 0;
  }

  async function thin(key) {
    const all = () => failing.history.scenario[key];
    for (let size = Math.ceil(all().length / 2); size >= 1; size = size > 1 ? Math.ceil(size / 2) : 0) {
      for (let start = 0; start < all().length;) {
        const rest = all().toSpliced(start, size);
        if (rest.length === 0 || !(await tryWith({ [key]: rest }))) start += size;
      }
    }
  }

  // Tests depend only on the three before them, so this often does at once what halving does in many steps.
  const block = (name) => Math.floor(parseInt(name.slice(1)) / 4);
  const suspect = block(failing.violations[0].test ?? "") || 0;
  await tryWith({ tests: failing.history.scenario.tests.filter(({ name }) => block(name) === suspect) });
  await thin("tests");
  await thin("events");
  await tryWith({ replicas: 1, skews: [0] });
  return failing;
}

/** The scenario and all that was sent, in the order of time. */
export function describe({ history: { scenario, messages, pings }, violations }, log = []) {
  const { seed, replicas, skews, tests, actions, events } = scenario;
  const plain = (value) => JSON.stringify(value).replaceAll('"', "").replaceAll(",", ", ");
  const said = ({ name, kind, state, incidentId }) => `${name} ${state} (${kind}, ${incidentId.slice(0, 4)})`;
  const fate = ({ fault, acceptedAt }) =>
    fault ? `, but the route ${fault}` : acceptedAt ? "" : ", but it is suppressed";
  const lines = [
    ...events.map(({ at, kind, ...rest }) => [at, `${kind.toUpperCase()} ${plain(rest)}`]),
    ...messages.map((one) => [
      one.at,
      `replica ${one.replica} tells ${one.party} by ${one.action}: ${one.items.map(said).join(", ")}${fate(one)}`,
    ]),
    ...pings.flatMap((at, index) =>
      pings[index + 1] < at + 12
        ? []
        : [
            [at, "last ping"],
            [pings[index + 1], "pings again"],
          ],
    ),
    ...log,
  ].filter(([at]) => at !== undefined);
  return [
    ...violations.slice(0, 3).map(({ rule, text }) => `Seed ${seed} breaks "${rule}": ${text}`),
    `  replicas: ${replicas}, with clocks off by ${skews} s`,
    ...[...tests, ...actions].map((entry) => `  ${plain(entry)}`),
    ...lines.sort(([a], [b]) => a - b).map(([at, text]) => `${at.toFixed(1).padStart(8)}  ${text}`),
  ].join("\n");
}
