import { setTimeout as sleep } from "node:timers/promises";
import { SECOND } from "../../service/base/duration.ts";
import { measureCost, measureWatchpost, noteCost } from "../rig/measure.ts";
import { startPrometheus } from "../rig/prometheus.ts";
import { goal, namesOf, type Run, type Scenario } from "../rig/scenario.ts";
import { startTarget } from "../rig/target.ts";
import { httpTest } from "../rig/watchpost.ts";

const EVERY = 5 * SECOND;

/** Of what the peer takes. */
interface Shares {
  cpu: number;
  memory: number;
}

/** One after the other, so that neither competes with the other for a core. */
async function compare(run: Run, scheme: "http" | "https", most: Shares): Promise<void> {
  const target = await startTarget(run, scheme);
  // Its authority is unknown to both, so a request gets through only if certificates are not verified.
  const untrusted = scheme === "https" ? await startTarget(run, scheme) : undefined;
  const ours = await measureWatchpost(run, target, EVERY, untrusted && [httpTest(untrusted.url, "untrusted", EVERY)]);

  target.arrivals.clear();
  const urls = namesOf(run.tests).map((name) => `${target.url}/${name}`);
  const peer = await startPrometheus(run, untrusted ? [...urls, untrusted.url] : urls, EVERY, target.authority);
  const theirs = await measureCost(run, peer.pids, target);
  await sleep(EVERY);
  const stored = await peer.storedPasses(theirs);
  await peer.stop();
  noteCost("Prometheus and blackbox_exporter", theirs);

  const due = (run.tests * run.seconds * SECOND) / EVERY;
  const alike = [ours.checks, theirs.checks, stored].every((count) => Math.abs(count - due) <= 0.02 * due + 2);
  goal(`both do the ${due} checks`, alike, `${ours.checks} and ${theirs.checks}, of which the peer stored ${stored}`);
  goal("connections are fresh", target.reused === 0, `${target.reused} reused`);
  if (untrusted) goal("both verify certificates", untrusted.arrivals.size === 0, `${untrusted.arrivals.size} do not`);
  const [cpu, memory] = [ours.cpuUs / theirs.cpuUs, ours.pss / theirs.pss];
  goal(`at most ${percent(most.cpu)} of the peer's CPU`, cpu <= most.cpu, percent(cpu));
  goal(`at most ${percent(most.memory)} of the peer's memory`, memory <= most.memory, percent(memory));
}

const percent = (share: number) => `${+(100 * share).toFixed(1)}%`;

const beside = (scheme: "http" | "https", tests: number, most: Shares): Scenario => ({
  about: `CPU and memory beside Prometheus and blackbox_exporter, ${scheme.toUpperCase()} every 5 s`,
  // The first roll-up comes later: `--seconds 260` holds one.
  size: { tests, seconds: 30 },
  run: (run) => compare(run, scheme, most),
});

export const http = beside("http", 2500, { cpu: 1 / 5, memory: 1 / 2 });
export const https = beside("https", 1000, { cpu: 1 / 2, memory: 1 });
