import type { Test } from "../config/schema.ts";
import type { Web } from "./context.ts";
import { noSuchTestAmong } from "./no-such-test.ts";
import { titleOf } from "./views/snapshot.ts";

// Addresses and scripts know a test by its name, or by its former one. People know it by its title.

/** A test that has taken over a name comes before the one that gave it up. */
export function findTest({ engine }: Web, name: string): Test | undefined {
  const { tests, newNames } = engine.setup;
  // No name ends in a space, which lets a path spell the names "." and "..".
  const given = name.trim();
  return tests.get(given) ?? tests.get(newNames.get(given) ?? given);
}

/** What is no test's name, such as a pattern, stays as it is. */
export const currentName = (web: Web, name: string) => findTest(web, name)?.name ?? name;

export function titleFor({ engine }: Web, name: string): string {
  const test = engine.setup.tests.get(name);
  return test ? titleOf(test) : name;
}

/** The name for what a person typed, which may be a title if only one test has that. */
export function nameFor(web: Web, typed: string): string {
  const [only, another] = findTest(web, typed) ? [] : testsTitled(web, typed);
  return only && !another ? only.name : typed;
}

export function noSuchTest({ engine }: Web, name: string): string {
  const tests = engine.setup.config.tests.map((test) => ({ name: test.name, title: test.title && titleOf(test) }));
  return noSuchTestAmong(tests, name);
}

function testsTitled({ engine }: Web, title: string): Test[] {
  const wanted = title.trim().toLowerCase();
  return engine.setup.config.tests.filter((test) => test.title && titleOf(test).toLowerCase() === wanted);
}
