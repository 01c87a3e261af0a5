import { isMapping } from "../conditions/values.ts";
import type { Flaw, Path } from "./problem.ts";

// A test is written out in full before it is validated, so nothing after the loader knows of `defaults` or `url`.

type Mapping = Record<string, unknown>;

/** The keys of an http check that a test may have beside its `url`. */
const WITH_URL = ["expect", "warn", "tls"];

/** The defaults that tests can take. One with a mistake is left out, so that it is reported once. */
export function usableDefaults(value: unknown, flaws: Flaw[]): Mapping {
  const flawed = new Set(flaws.map(({ path }) => path[0]));
  return isMapping(value) ? Object.fromEntries(Object.entries(value).filter(([key]) => !flawed.has(key))) : {};
}

/** What a test takes from the defaults: the keys that it lacks, unless they contradict what it says itself. */
export function inherited(test: Mapping, defaults: Mapping): Mapping {
  const taken = Object.fromEntries(Object.entries(defaults).filter(([key]) => !(key in test)));
  const drop = (...keys: string[]) => keys.forEach((key) => delete taken[key]);
  if ("cron" in test) drop("every", "offset");
  else if ("every" in test || "offset" in test || !("cron" in taken)) drop("cron", "timezone");
  if (!isShort(test)) drop(...WITH_URL);
  if ("dependsOn" in taken) taken.dependsOn = [taken.dependsOn].flat().filter((parent) => parent !== test.name);
  return taken;
}

/** With its `url`, and the keys that go with that, as an http check. */
export function writtenOut(test: Mapping): Mapping {
  if (!isShort(test)) return test;
  const [rest, check]: [Mapping, Mapping] = [{ ...test }, { type: "http" }];
  for (const key of ["url", ...WITH_URL].filter((one) => one in test)) {
    check[key] = test[key];
    delete rest[key];
  }
  return { ...rest, checks: [check] };
}

/** Where a path of `writtenOut(test)` is in the test itself. */
export function asWritten(test: Mapping, path: Path): Path {
  return isShort(test) && path[0] === "checks" ? path.slice(2) : path;
}

function isShort(test: Mapping): boolean {
  return "url" in test && !("checks" in test);
}
