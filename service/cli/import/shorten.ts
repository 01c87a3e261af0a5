import type { Mapping } from "./draft.ts";

/** The keys that may move to `defaults`, each with the value that it has when nobody sets it. */
const UNSET: Mapping = {
  every: "1m",
  timeout: "10s",
  failAfter: 2,
  recheckAfter: "30s",
  recoverAfter: 1,
  remindEvery: "4h",
  public: false,
  actions: [],
  warnActions: [],
};

/** Takes out of the tests what most of them share, and gives that as their defaults. */
export function extractDefaults(tests: Mapping[]): Mapping {
  const defaults: Mapping = {};
  for (const [key, unset] of Object.entries(UNSET)) {
    const counts = new Map<string, number>();
    for (const test of tests.filter((each) => each[key] !== undefined)) {
      const form = JSON.stringify(test[key]);
      counts.set(form, (counts.get(form) ?? 0) + 1);
    }
    const plain = JSON.stringify(unset);
    const [commonest, count] = [...counts].sort(([, a], [, b]) => b - a)[0] ?? [plain, 0];
    const shared = count > (counts.get(plain) ?? 0) + 1 ? commonest : plain;
    if (shared !== plain) defaults[key] = JSON.parse(shared);
    for (const test of tests) if (JSON.stringify(test[key]) === shared) delete test[key];
  }
  return defaults;
}

/** A test of one plain http check, in the short form. */
export function withUrl(test: Mapping): Mapping {
  const { name, checks = [], ...rest } = test;
  const [{ type, url, expect, warn, ...more } = {}, ...others] = checks as Mapping[];
  const isPlain = type === "http" && others.length === 0 && Object.keys(more).length === 0;
  return isPlain ? { name, url, ...rest, expect, warn } : test;
}
