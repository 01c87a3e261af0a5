import { EPOCH } from "./scenario.ts";

const NEW_NAME = "-new";

/** With `renamedFrom` a test stays the same test. So a history knows it by one name, and only the service by two. */
export const writtenName = ({ name, renamed }) => (renamed ? `${name}${NEW_NAME}` : name);
export const lastingName = (written) => (written.endsWith(NEW_NAME) ? written.slice(0, -NEW_NAME.length) : written);

const numberOf = ({ target }) => Number(target.slice(1));

const EDITS = {
  "remove test": (config, { test }) => keepTests(config, ({ target }) => target !== test),
  "remove half the tests": (config) => keepTests(config, (one) => numberOf(one) % 8 < 4),
  "rename test"({ tests }, { test }) {
    const renamed = (name) => (name === test ? `${name}-renamed` : name);
    for (const one of tests) Object.assign(one, { name: renamed(one.name), dependsOn: one.dependsOn.map(renamed) });
  },
  "rename test with renamedFrom": (config, { test }) => change(config, (one) => one.target === test, { renamed: true }),
  "rename half the tests with renamedFrom": (config) =>
    change(config, (one) => numberOf(one) % 2 === 0, { renamed: true }),
  "pause test": (config, { test }) => change(config, (one) => one.target === test, { enabled: false }),
  "pause a third of the tests": (config) => change(config, (one) => numberOf(one) % 3 === 0, { enabled: false }),
  "change test": (config, { test }) => change(config, (one) => one.target === test, { description: "changed" }),
  "reroute test"({ tests, actions }, { test, action }) {
    if (!actions.some(({ name }) => name === action)) return;
    for (const one of tests) if (one.target === test) one.actions = [{ action, after: 0 }];
  },
  "remove action"(config, { action }) {
    config.actions = config.actions.filter(({ name }) => name !== action);
    for (const one of config.actions) if (one.fallback === action) one.fallback = undefined;
    for (const one of config.tests) {
      one.actions = one.actions.filter((route) => route.action !== action);
      one.warnActions = one.warnActions.filter((name) => name !== action);
    }
  },
  "rename action"({ tests, actions }, { action }) {
    const renamed = (name) => (name === action ? `${name}-renamed` : name);
    for (const one of actions) Object.assign(one, { name: renamed(one.name), fallback: renamed(one.fallback) });
    for (const route of tests.flatMap((test) => test.actions)) route.action = renamed(route.action);
    for (const one of tests) one.warnActions = one.warnActions.map(renamed);
  },
  "move webhook"({ actions }, { action }) {
    for (const one of actions) if (one.name === action && one.url) one.url += "moved/";
  },
  "add recipient"({ actions }, { action, person }) {
    for (const one of actions) if (one.name === action && one.to) one.to = [...new Set([...one.to, person])];
  },
  "replace recipient"({ actions }, { action, person }) {
    for (const one of actions) if (one.name === action && one.to) one.to = [...new Set([person, ...one.to.slice(1)])];
  },
};

function change({ tests }, wanted, keys) {
  for (const test of tests.filter(wanted)) Object.assign(test, keys);
}

function keepTests(config, wanted) {
  if (!config.tests.some(wanted)) return;
  config.tests = config.tests.filter(wanted);
  const names = new Set(config.tests.map(({ name }) => name));
  for (const test of config.tests) test.dependsOn = test.dependsOn.filter((name) => names.has(name));
}

/** Each version of the config, with the time `at` which it is written and the `lag` with which replicas may see it. */
export function versionsOf({ tests, actions, events }) {
  const edits = events.filter(({ kind }) => kind === "edit");
  const endOf = (edit) => (edit.forGood ? Infinity : edit.at + edit.for);
  const moments = new Set([0, ...edits.flatMap((edit) => [edit.at, endOf(edit)])].filter(Number.isFinite));
  const lag = Math.max(0, ...edits.map((edit) => edit.lag));
  return [...moments]
    .sort((a, b) => a - b)
    .map((at) => {
      const config = structuredClone({
        tests: tests.map((test) => ({ ...test, target: test.name, enabled: true })),
        actions,
      });
      keepTests(config, () => true);
      for (const edit of edits) if (edit.at <= at && at < endOf(edit)) EDITS[edit.edit](config, edit);
      return { at, lag, ...config };
    });
}

/** A version as an operator would write it. */
export function asWritten({ tests, actions }, events) {
  const instant = (seconds) => new Date(EPOCH + seconds * 1000).toISOString();
  const windows = events.filter(({ kind, test }) => kind === "window" && tests.some(({ name }) => name === test));
  const written = new Map(tests.map((test) => [test.name, writtenName(test)]));
  return {
    tests: tests.map(({ target, renamed, every, remindEvery, flapping, actions: routes, ...test }) => ({
      ...test,
      name: written.get(test.name),
      renamedFrom: renamed && test.name,
      dependsOn: test.dependsOn.map((parent) => written.get(parent)),
      tags: [target],
      every: `${every}s`,
      remindEvery: `${remindEvery}s`,
      flapping: flapping && {},
      checks: [{ type: "succeed" }],
      actions: routes.map(({ action, after }) => ({ action, after: `${after}s` })),
    })),
    actions: actions.map(({ groupWait, groupInterval, fallbackAfter, ...action }) => ({
      ...action,
      groupWait: `${groupWait}s`,
      groupInterval: `${groupInterval}s`,
      fallbackAfter: `${fallbackAfter}s`,
    })),
    canaries: events.some(({ mode }) => mode === "has no way out") ? [{ type: "succeed" }] : [],
    maintenance: windows.map(({ test, at, for: length }, index) => ({
      name: `window ${index}`,
      tests: [written.get(test)],
      start: instant(at),
      end: instant(at + length),
    })),
  };
}
