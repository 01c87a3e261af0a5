import type { ActionServices } from "../actions/action.ts";
import { actionTypeOf } from "../actions/registry.ts";
import type { Situation } from "../alerting/audience.ts";
import { DependencyGraph } from "../alerting/dependency-graph.ts";
import type { Incident } from "../alerting/incident.ts";
import { UserError } from "../base/errors.ts";
import type { Config, Test } from "../config/schema.ts";
import { Routing } from "../outbox/routing.ts";
import type { Roster } from "../store/replicas.ts";

/** One loaded config, with everything that follows from it. A reload replaces it whole. */
export interface Setup {
  config: Config;
  tests: Map<string, Test>;
  /** Those that have `enabled: false`. */
  paused: Test[];
  /** From a test's `renamedFrom` to its name. */
  newNames: Map<string, string>;
  graph: DependencyGraph;
  routing: Routing;
}

/** Refuses a config with an action that this process could not perform: that must not wait for the first outage. */
export function setupOf(config: Config, services: ActionServices): Setup {
  for (const action of config.actions) {
    const missing = actionTypeOf(action).missingSetting?.(action, services);
    if (missing) throw new UserError(`Action ${action.name}: ${missing}`);
  }
  return {
    config,
    tests: new Map(config.tests.map((test) => [test.name, test])),
    paused: config.tests.filter(({ enabled }) => !enabled),
    newNames: new Map(config.tests.flatMap(({ renamedFrom, name }) => (renamedFrom ? [[renamedFrom, name]] : []))),
    graph: new DependencyGraph(config.tests),
    routing: new Routing(config, services),
  };
}

/** What this config says of an incident. The rest is as an onlooker sees it, and the replica that has it knows better. */
export function situationOf({ routing, tests }: Setup, { test, warning }: Incident, now: number): Situation {
  const configured = tests.get(test.name);
  const audience = warning ? routing.warningAudienceOf(configured) : routing.audienceOf(test.name, configured);
  return { now, audience, routes: routing.channels, awakeSince: 0, mayReturn: () => false, successors: [] };
}

export function rosterOf({ config, paused, newNames, graph, routing }: Setup): Roster {
  return {
    tests: config.tests.map(({ name }) => [name, graph.familyOf(name)]),
    paused: paused.map(({ name }) => name),
    renames: [...newNames].map(([from, to]) => ({ from, to })),
    deliveryTroubles: routing.deliveryTroubles,
  };
}
