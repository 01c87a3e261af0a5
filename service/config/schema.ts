import { z } from "zod";
import type { actionSchema } from "../actions/registry.ts";
import { duration, durationBetween, flag, integer, name, oneOrMany } from "../base/config-values.ts";
import { DAY, formatDuration, SECOND } from "../base/duration.ts";
import { httpOptions } from "../checks/http/schema.ts";
import { type Check, checkSchema } from "../checks/registry.ts";
import type { Maintenance } from "../schedule/maintenance.ts";
import { DEFAULT_EVERY, type Schedule } from "../schedule/slots.ts";
import type { StatusPage } from "./status-page-schema.ts";
import { cronExpression, timeZone } from "./time-values.ts";

const RESERVED_PREFIX = "watchpost:";

const route = z.union([
  name.transform((action) => ({ action, after: 0 })),
  z.strictObject({
    action: name,
    after: duration.prefault("0s").describe("Only if the incident is still open and unacknowledged after this long"),
  }),
]);

const flapping = z
  .strictObject({
    changes: integer(3).default(5).describe("This many changes of state make a test flapping"),
    withinRuns: integer(3).default(20).describe("How many of the latest runs are counted"),
    stableAfter: integer(2).default(10).describe("This many like results in a row end it"),
  })
  .refine(({ changes, withinRuns }) => changes <= withinRuns, "changes must not be more than withinRuns");

function neverOr(example: string) {
  const never = z.literal("never").transform(() => Infinity);
  return z.union([never, durationBetween(SECOND)], `expected "never" or a duration, such as ${example}`);
}

/** A key that may not stand where it does. Naming it lets a misspelling of it be recognised. */
const misplaced = (advice: string) => z.never(advice).optional();
const WITH_URL = "goes with url; in a test with checks, it belongs to an entry under checks";

export const testKeys = z.strictObject({
  name: name
    .refine(
      (text) => !text.startsWith(RESERVED_PREFIX),
      `names that start with "${RESERVED_PREFIX}" are reserved for the monitor's own alerts`,
    )
    .describe("Unique, and up to 200 characters long"),
  title: z.string().optional().describe("What pages and alerts call it, in place of its name"),
  renamedFrom: name.optional().describe("Its former name, whose history, incident and silences it keeps"),
  enabled: flag.default(true).describe("false pauses it: it is not run, and keeps its history"),
  description: z.string().optional().describe("What the test is for, or what to do when it fails"),
  every: durationBetween(SECOND).optional().describe("How often it runs, counted from the Unix epoch. Default: 1m"),
  offset: duration.optional().describe("How far into each interval it runs. Default: a stable spread by name"),
  jitter: duration.prefault("0s").describe("A random extra delay, drawn for each run"),
  cron: cronExpression.optional().describe('When it runs, instead of every, such as "0 3 * * *"'),
  timezone: timeZone.optional().describe("The zone of cron, such as Europe/Berlin. Default: UTC"),
  timeout: durationBetween(1, DAY).prefault("10s").describe("The time limit for the whole run"),
  failAfter: integer(1).default(2).describe("Failed runs in a row that open an incident"),
  recheckAfter: neverOr("30s")
    .optional()
    .describe('The wait between failed runs until failAfter, or "never". Default: 30s; off with cron or offset'),
  recoverAfter: integer(1).default(1).describe("Passed runs in a row that close it"),
  remindEvery: neverOr("4h").prefault("4h").describe('How often to repeat the alert of an open incident, or "never"'),
  flapping: z
    .union([z.literal([false, "false"]).transform(() => false as const), flapping], {
      error: "expected false, or a mapping of changes, withinRuns and stableAfter",
    })
    .prefault({})
    .describe("When it counts as flapping, or false. Default: { changes: 5, withinRuns: 20, stableAfter: 10 }"),
  dependsOn: oneOrMany(name).default([]).describe("Tests whose failure explains this one's, and holds its alerts"),
  tags: oneOrMany(name).default([]).describe("Labels by which maintenance windows and silences pick tests"),
  public: flag.default(false).describe("Whether the status page shows it"),
  checks: z
    .array(checkSchema, {
      error: ({ input }) =>
        input === undefined
          ? "give it a list of checks, or a url"
          : "expected a list; start each check with a dash, as in - type: http",
    })
    .min(1, "must not be empty")
    .describe("All of these must pass. Required, unless there is a url"),
  actions: oneOrMany(route).default([]).describe("The actions to take when it fails and recovers"),
  warnActions: oneOrMany(name)
    .default([])
    .describe("The actions that are told when it is degraded, and when that ends"),
});

/** The keys that the loader writes out before it validates a test. */
export const shortKeys = {
  url: httpOptions.shape.url.optional().describe("Short for one http check of this address"),
  expect: httpOptions.shape.expect.unwrap().optional().describe("With url: conditions on the response"),
  warn: httpOptions.shape.warn.describe("With url: conditions that make it degraded, and not down, if unmet"),
  tls: httpOptions.shape.tls.describe("With url: a private CA, a client certificate and other TLS options"),
  each: z
    .array(z.union([z.string(), z.number(), z.record(z.string(), z.unknown())]))
    .min(1)
    .optional()
    .describe("Makes one test of each item in this list"),
};

const ONE_TEST_ONLY = misplaced("cannot be a default; it belongs to one test");

/** Only for its mistakes: tests take the defaults as they were written. */
export const defaultsSchema = testKeys
  .extend({
    ...shortKeys,
    name: ONE_TEST_ONLY,
    renamedFrom: ONE_TEST_ONLY,
    checks: ONE_TEST_ONLY,
    url: ONE_TEST_ONLY,
    each: ONE_TEST_ONLY,
  })
  .superRefine(({ cron, every, offset }, context) => {
    for (const [key, message] of cron ? scheduleConflicts({ cron, every, offset }) : [])
      context.addIssue({ code: "custom", path: [key], message });
  });

export const testSchema = testKeys
  .extend({
    url: misplaced("cannot be used with checks; move it into an entry under checks, with type: http"),
    expect: misplaced(WITH_URL),
    warn: misplaced(WITH_URL),
    tls: misplaced(WITH_URL),
    each: misplaced("cannot be used here"),
  })
  .superRefine((test, context) => {
    for (const [key, message] of scheduleConflicts(test)) context.addIssue({ code: "custom", path: [key], message });
  });

function* scheduleConflicts({
  every,
  offset,
  jitter,
  cron,
  timezone,
}: Omit<Schedule, "name">): Generator<[string, string]> {
  if (cron !== undefined) {
    if (every !== undefined) yield ["every", "cannot be used with cron; keep one of the two"];
    if (offset !== undefined) yield ["offset", "cannot be used with cron, which names the time itself"];
    return;
  }
  const interval = every ?? DEFAULT_EVERY;
  if (timezone !== undefined) yield ["timezone", "applies only to cron; every and offset count in UTC"];
  if (offset && offset >= interval) yield ["offset", `must be less than every (${formatDuration(interval)})`];
  if (jitter && jitter > interval) yield ["jitter", `must not be more than every (${formatDuration(interval)})`];
}

const NOT_FOR_CANARIES = ["heartbeat", "mail-roundtrip"];

export const canarySchema = checkSchema.refine(({ type }) => !NOT_FOR_CANARIES.includes(type), {
  path: ["type"],
  message: "a canary must try the network and answer at once; use a check such as tcp or http",
});

export type Test = z.output<typeof testSchema> & {
  /** A digest that changes when the definition does, with the variables and files it refers to. */
  fingerprint: string;
};
export type Action = z.output<typeof actionSchema>;
export type { Maintenance };

export interface Config {
  tests: Test[];
  actions: Action[];
  maintenance: Maintenance[];
  canaries: Check[];
  statusPage?: StatusPage;
}
