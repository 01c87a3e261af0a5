import { z } from "zod";
import type { Incident } from "../alerting/incident.ts";
import type { Silence } from "../alerting/silence.ts";
import { tokenHashesOf } from "../checks/heartbeat.ts";
import type { Test } from "../config/schema.ts";
import { didYouMean } from "../config/suggest.ts";
import { selects } from "../schedule/selector.ts";
import { findIncident } from "../store/incident-reads.ts";
import { acknowledge } from "../store/incidents.ts";
import { listPings, type Ping } from "../store/pings.ts";
import { addSilence, endSilence } from "../store/silences.ts";
import { requestRun } from "../store/run-requests.ts";
import type { Web } from "./context.ts";
import { Mistakes, refusal } from "./errors.ts";
import { currentName, findTest, noSuchTest } from "./names.ts";

// What an operator can do, the same through a page and through the API.

const isUuid = (id: string) => z.guid().safeParse(id).success;

export function testNamed(web: Web, name: string): Test {
  const test = findTest(web, name);
  if (!test) throw refusal(404, noSuchTest(web, name));
  return test;
}

export async function incidentWithId({ database }: Web, id: string): Promise<Incident> {
  const incident = isUuid(id) ? await findIncident(database, id) : undefined;
  if (!incident) throw refusal(404, "There is no such incident.");
  return incident;
}

export async function runNow(web: Web, name: string): Promise<void> {
  const test = testNamed(web, name);
  if (!test.enabled) throw refusal(409, "The test is paused. Remove its enabled: false to run it.");
  await requestRun(web.database, test.name);
  web.engine.refresh();
}

export async function acknowledgeIncident(web: Web, id: string, by: string): Promise<Incident> {
  await incidentWithId(web, id);
  const [acknowledged] = await acknowledge(web.database, [id], by);
  if (!acknowledged) throw refusal(409, "The incident is already over.");
  web.engine.refresh();
  return acknowledged;
}

/** A name or tag that picks nothing is refused: a typo in a deploy script would otherwise wake someone. */
export async function startSilence(
  web: Web,
  silence: Pick<Silence, "tests" | "tags" | "reason"> & { for: number; by: string },
): Promise<Silence> {
  const { tests } = web.engine.setup.config;
  const tags = new Set(tests.flatMap((test) => test.tags));
  const patterns = silence.tests.map((given) => currentName(web, given));
  const name = patterns.find((pattern) => !tests.some((test) => selects({ tests: [pattern] }, test)));
  const tag = silence.tags.find((given) => !tags.has(given));
  const mistakes = {
    ...(name && { tests: noSuchTest(web, name) }),
    ...(tag && { tags: noSuchTag(tag, tags) }),
  };
  if (name || tag) throw new Mistakes(Object.values(mistakes).join(" "), mistakes);
  const added = await addSilence(web.database, {
    ...silence,
    tests: patterns,
    createdBy: silence.by,
    endsAt: web.database.clock.now() + silence.for,
  });
  web.engine.refresh();
  return added;
}

export async function stopSilence(web: Web, id: string): Promise<Silence> {
  const ended = isUuid(id) ? await endSilence(web.database, id) : undefined;
  if (!ended) throw refusal(404, "No such silence is in force.");
  web.engine.refresh();
  return ended;
}

function noSuchTag(name: string, known: Iterable<string>): string {
  const hint = didYouMean(name, known);
  return `There is no tag "${name}"${hint ? `; ${hint}` : "."}`;
}

/** The last pings of a test, newest first. Nothing for one without a heartbeat. */
export async function pingsOf({ database }: Web, test: Test): Promise<Ping[] | undefined> {
  const tokenHashes = tokenHashesOf(test);
  return tokenHashes.length > 0 ? listPings(database, tokenHashes) : undefined;
}
