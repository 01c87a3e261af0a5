import type { Command } from "commander";
import type { z } from "zod";
import type { incidentAnswer } from "../web/api/incidents.ts";
import { testPath } from "../web/paths.ts";
import { ApiClient, type ClientFlags, currentUser, withClientFlags } from "./api-client.ts";

type IncidentAnswer = z.output<typeof incidentAnswer>;

export function define(command: Command): void {
  withClientFlags(command)
    .description("acknowledge open incidents, which stops their reminders and escalations")
    .argument("<names...>", "test names or incident ids")
    .option("--by <name>", "who is on it (default: your user name)")
    .action(ack);
}

async function ack(names: string[], { by = currentUser(), ...flags }: ClientFlags & { by?: string }): Promise<void> {
  const api = new ApiClient(flags);
  const open = await api.list<IncidentAnswer>("/incidents", { state: "open" });
  const wanted = open.filter(({ id, test }) => names.includes(test) || names.includes(id));
  const quiet = names.filter((name) => !wanted.some(({ id, test }) => name === test || name === id));
  // A misspelt name stops everything, before anything has changed.
  for (const name of quiet)
    await api.request("GET", /^[\da-f-]{36}$/.test(name) ? `/incidents/${name}` : testPath(name));

  const acknowledged: IncidentAnswer[] = [];
  for (const { id } of wanted) acknowledged.push(await api.request("POST", `/incidents/${id}/acknowledge`, { by }));

  if (flags.json) console.log(JSON.stringify(acknowledged, null, 2));
  else
    for (const { test, warning, acknowledgedBy } of acknowledged)
      console.log(`${warning ? `The warning of ${test}` : test} is acknowledged by ${acknowledgedBy}.`);
  for (const name of quiet) console.error(`Nothing to acknowledge: ${name} is not down.`);
  if (quiet.length > 0) process.exitCode = 1;
}
