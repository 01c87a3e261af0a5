import { parentPort } from "node:worker_threads";
import { memoize } from "../base/memoize.ts";
import { holdSecret, registerSecret } from "../base/redact.ts";
import { compileCondition } from "./compile.ts";
import { mismatchesOf } from "./mismatch.ts";
import type { Answer, Job } from "./thread.ts";
import { withinTimeLimit } from "./time-limit.ts";

/** Other jobs wait behind this one. */
const LONGEST_JOB_MS = 5000;

const compile = memoize(compileCondition);

parentPort?.on("message", ({ source, value, place, endsAt, newSecrets, heldSecrets }: Job) => {
  for (const secret of newSecrets) registerSecret(secret);
  const releases = heldSecrets.map(holdSecret);
  const { matcher } = compile(source);
  const started = Date.now();
  const limit = Math.min(endsAt - started, LONGEST_JOB_MS);
  const mismatches = limit > 0 ? withinTimeLimit(limit, () => mismatchesOf(matcher, value, place)) : undefined;
  for (const release of releases) release();
  parentPort?.postMessage({ mismatches, tookMs: Date.now() - started } satisfies Answer);
});
