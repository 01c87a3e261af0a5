import crypto from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import { loadConfig } from "../../service/config/load.ts";
import { recentResults } from "../../service/store/history.ts";
import { randomStream } from "../support/random.ts";
import { configDir } from "../support/service.ts";
import { asWritten, lastingName, versionsOf, writtenName } from "./configs.ts";
import { SimulatedDatabase } from "./database.ts";
import { judge, judgeEnding } from "./judge/judge.ts";
import { operatorOf } from "./operator.ts";
import { Replica } from "./replica.ts";
import { REPORTED_LATER, routesOf } from "./routes.ts";
import { EPOCH, STORM } from "./scenario.ts";
import { targetsOf } from "./targets.ts";
import { VirtualTime } from "./time.ts";
// The service loads this when it first needs it, which would take real time in the middle of a history.
import "../../service/feedback/intake.ts";

/** After the storm, the service gets up to this long to bring everything to an end. */
const CALM = { least: 90, step: 30, most: 690 };
/** More than any test has. */
const MOST_RESULTS = 10_000;
const directory = configDir({});

/** Plays a scenario against the real engine, and gives what could be seen from outside, with the judge's verdict. */
export async function play(scenario, postgres, { trace } = {}) {
  const { seed, events } = scenario;
  const versions = versionsOf(scenario);
  const configs = [];
  for (const version of versions) {
    directory.write(asWritten(version, events));
    configs.push(await loadConfig(directory.path, {}));
  }
  await postgres.reset(EPOCH);
  seedIds(seed);

  const time = new VirtualTime();
  const history = { scenario, versions, runs: [], messages: [], pings: [], absences: [] };
  Object.assign(history, { silences: [], acknowledgements: [], mendings: [] });
  const errors = { database: 0, ...scenario.skews };
  const wallClockOf = (machine) => EPOCH + time.now + errors[machine] * 1000;
  const random = randomStream(seed, "timing");
  const database = new SimulatedDatabase(postgres, time, () => wallClockOf("database"), random);
  const scene = { time, random, history, database, wallClockOf, logOf: (index) => logOf(index, time, trace) };
  const replicas = Array.from({ length: scenario.replicas }, (_, index) => new Replica(scene, index));
  const operator = operatorOf(scene, replicas);
  const { messages, runs } = history;
  Object.assign(scene, targetsOf(events, time, runs));
  scene.perform = routesOf({
    events,
    time,
    random,
    messages,
    wallClock: () => EPOCH + time.now,
    report: operator.report,
  });

  const during = (event, onEnd) => time.at(event.at + event.for, onEnd);
  const begin = {
    silence: operator.silence,
    acknowledgement: operator.acknowledgement,
    process: (event) => replicas[event.replica]?.strike(event),
    route: (event) =>
      REPORTED_LATER.has(event.mode) &&
      event.party !== "everyone" &&
      time.at(event.at + event.for + 10, () => operator.mend(event.party)),
    database(event) {
      database.faults.add(event);
      during(event, () => database.faults.delete(event) && event.replica === undefined && database.restarted());
    },
    clock(event) {
      const step = (by) => {
        for (const machine in errors) if (event.of === "everyone" || `${event.of}` === machine) errors[machine] += by;
      };
      step(event.by);
      if (event.corrected) during(event, () => step(-event.by));
    },
  };
  for (const event of events) if (begin[event.kind]) time.at(event.at, () => begin[event.kind](event));
  for (const [index, replica] of replicas.entries()) {
    replica.reconfigure(configs[0]);
    time.at(index * 0.3, () => replica.start());
    for (const [number, { at, lag }] of versions.entries()) {
      if (number > 0) time.at(at + (lag * index) / 2, () => replica.reconfigure(configs[number]));
    }
  }

  await time.runUntil(STORM + CALM.least - CALM.step);
  do {
    for (const test of versions.at(-1).tests) if (test.every > 60) operator.runNow(writtenName(test));
    await time.runUntil(time.seconds + CALM.step);
    history.end = time.seconds;
  } while (history.end < STORM + CALM.most && judgeEnding(history).length > 0);

  history.kept = await pastsOf(versions, postgres);
  const refusals = database.errors.map((text) => ({ rule: "the SQL is accepted", text }));
  const [{ incidents }] = await postgres.query("SELECT count(*) AS incidents FROM incidents WHERE test !~ ':'");
  return { history, incidents, violations: [...refusals, ...judge(history)] };
}

/** Of each test that was ever paused or renamed, the messages of the results and the incidents that its page would show. */
async function pastsOf(versions, postgres) {
  const edited = versions.flatMap(({ tests }) => tests.filter(({ renamed, enabled }) => renamed || !enabled));
  const wanted = new Set(edited.map(({ name }) => name));
  const names = versions
    .at(-1)
    .tests.filter(({ name }) => wanted.has(name))
    .map(writtenName);
  const results = await recentResults(postgres, names, { limit: MOST_RESULTS });
  const incidents = Map.groupBy(await postgres.query("SELECT id, test FROM incidents"), ({ test }) => test);
  return names.map((name) => ({
    name: lastingName(name),
    messages: results.get(name).map(({ message }) => message),
    incidentIds: incidents.get(name)?.map(({ id }) => id) ?? [],
  }));
}

/** Ids decide which replica runs which test. */
function seedIds(seed) {
  let drawn = 0;
  crypto.randomUUID = () =>
    crypto.hash("md5", `${seed} ${drawn++}`).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  syncBuiltinESMExports();
}

function logOf(index, time, trace) {
  const write = (...parts) => trace?.(time.seconds, `replica ${index}: ${parts.map(asText).join(" ")}`);
  return { debug: write, info: write, warn: write, error: write };
}

const asText = (part) => (typeof part === "string" ? part : JSON.stringify(part));
