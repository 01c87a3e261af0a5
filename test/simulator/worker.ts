// Plays the seeds that main.ts sends, in a database of its own.
import { connectPostgres } from "./database.ts";
import { play } from "./play.ts";
import { drawScenario } from "./scenario.ts";
import { describe, shrink } from "./shrink.ts";

const connecting = connectPostgres(process.argv[2]);
const countBy = (items, key) =>
  Object.fromEntries([...Map.groupBy(items, (item) => item[key])].map(([name, all]) => [name, all.length]));

async function reportOn(result, postgres, options) {
  const { violations, history } = result;
  if (violations.length === 0 && !options.trace) return undefined;
  if (!options.shrink)
    return violations[0] && `Seed ${history.scenario.seed} breaks "${violations[0].rule}": ${violations[0].text}`;
  const smallest = violations.length > 0 ? await shrink(result, postgres) : result;
  const log = [];
  if (options.trace) await play(smallest.history.scenario, postgres, { trace: (...line) => log.push(line) });
  return describe(smallest, log);
}

process.on("disconnect", () => process.exit(0));
process.on("message", async ({ seed, tests, ...options }) => {
  const postgres = await connecting;
  const result = await play(drawScenario(seed, tests), postgres).catch((error) => {
    throw new Error(`Seed ${seed} could not be played`, { cause: error });
  });
  const { messages, runs, end, judged, scenario } = result.history;
  process.send({
    totals: { incidents: result.incidents, messages: messages.length, runs: runs.length, hours: end / 3600 },
    judged,
    events: countBy(scenario.events, "kind"),
    broken: countBy(result.violations, "rule"),
    report: await reportOn(result, postgres, options),
  });
});
