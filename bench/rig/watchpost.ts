import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { SECOND } from "../../service/base/duration.ts";
import { Database } from "../../service/store/database.ts";
import { SUPERUSER } from "../../service/store/embedded/cluster.ts";
import { type PastResult, recentResults } from "../../service/store/history.ts";
import { freePort, SERVICE_NODE, start } from "./processes.ts";
import { type Run, scratchDir, sum } from "./scenario.ts";
import { GROUP, type Target } from "./target.ts";

const BUILT = fileURLToPath(new URL("../../dist/service/cli/main.js", import.meta.url));

export interface WatchpostOptions {
  tests: object[];
  actions?: object[];
  env?: NodeJS.ProcessEnv;
  /** To start again on earlier data. */
  data?: string;
  /** A command that is to run the service's. */
  wrapper?: string[];
}

export type Watchpost = Awaited<ReturnType<typeof startWatchpost>>;

/** A test of `<base>/<name>` with a condition on the JSON. */
export function httpTest(base: string, name: string, everyMs: number, more: object = {}, expect: object = {}): object {
  const body = { json: { "$.status": "ok" } };
  const tls = base.startsWith("https:") ? { groups: [GROUP] } : undefined;
  const check = { type: "http", url: `${base}/${name}`, tls, expect: { body, ...expect } };
  return { name, every: `${everyMs}ms`, checks: [check], ...more };
}

/** The built service with its embedded PostgreSQL. Resolves once it says that it is ready. */
export async function startWatchpost(run: Run, options: WatchpostOptions) {
  const { tests, actions = [], env, data = scratchDir(run), wrapper = [] } = options;
  const config = scratchDir(run);
  writeFileSync(join(config, "watchpost.json"), JSON.stringify({ tests, actions }));
  const address = `127.0.0.1:${await freePort(run)}`;
  const flags = process.env.BENCH_NODE_FLAGS?.split(" ") ?? [];
  // Memory that it shared with this process would count only by half.
  const node = join(scratchDir(run), "node");
  copyFileSync(SERVICE_NODE, node);
  const command = [node, ...flags, BUILT, "run", "--config", config, "--data", data, "--listen", address];

  const began = performance.now();
  const program = start(run, [...wrapper, ...command], { AWS_EC2_METADATA_DISABLED: "true", ...env });
  await program.serves(`http://${address}/readyz`);
  return { ...program, data, url: `http://${address}`, readyMs: performance.now() - began };
}

/** Everything stored for these tests, once the results that are on their way have arrived. */
export async function storedResults({ data }: Watchpost, names: string[]): Promise<Map<string, PastResult[]>> {
  await sleep(3 * SECOND);
  const database = new Database({ host: join(data, "postgres"), port: 5432, user: SUPERUSER, database: "postgres" });
  const pages = [];
  for (let from = 0; from < names.length; from += 500) {
    pages.push(...(await recentResults(database, names.slice(from, from + 500), { limit: 1_000_000 })));
  }
  await database.close();
  return new Map(pages);
}

/** How many of the requests that reached the target before `to` have no stored pass. */
export async function unstored(watchpost: Watchpost, { arrivals }: Target, to: number): Promise<number> {
  const stored = await storedResults(watchpost, [...arrivals.keys()]);
  const missing = [...arrivals].map(([name, times]) => {
    const requests = times.filter((time) => time < to);
    const last = requests.at(-1) ?? 0;
    const passes = stored.get(name)?.filter(({ status, startedAt }) => status === "pass" && startedAt <= last) ?? [];
    return Math.abs(requests.length - passes.length);
  });
  return sum(missing);
}
