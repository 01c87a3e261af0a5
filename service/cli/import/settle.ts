import type { z } from "zod";
import { actionSchema } from "../../actions/registry.ts";
import { validate } from "../../config/explain.ts";
import { maintenanceSchema } from "../../config/maintenance-schema.ts";
import { canarySchema, testSchema } from "../../config/schema.ts";
import { statusPageSchema } from "../../config/status-page-schema.ts";
import type { Draft, Item, Mapping } from "./draft.ts";
import { hasReference, mapTexts } from "./references.ts";

export type Route = string | { action: string; after: string };

const HOW_TO_BE_TOLD = 'To be told, define an action, and add its name to the test\'s "actions".';

/** Leaves out what the config would refuse, and all mention of it, so that one odd item does not stop the import. */
export function settle(draft: Draft): void {
  const actions = keepValid(draft.actions, actionSchema);
  const silent = draft.tests.filter(({ value }) => routesOf(value).length === 0 && value.enabled !== false);
  for (const test of draft.tests) dropLostActions(test, actions);
  const tests = keepValid(draft.tests, testSchema);
  noteSilent(
    draft,
    silent.map(({ value }) => value.name).filter((name) => tests.has(name)),
  );

  settleSelfAlerts(draft);

  for (const window of draft.maintenance) {
    const covered = (window.value.tests as string[] | undefined)?.filter((name) => tests.has(name));
    if (covered?.length === 0) window.leftOut ??= "it covers no test that was imported";
    else window.value.tests = covered;
  }
  keepValid(draft.maintenance, maintenanceSchema);

  for (const canary of draft.canaries.splice(0)) {
    const [refusal] = refusalsOf(canary, canarySchema);
    if (refusal) draft.notes.push(`Left out: the connectivity check (${refusal.message}).`);
    else draft.canaries.push(canary);
  }

  const page = draft.statusPage;
  if (!page) return;
  for (const group of page.groups ?? []) group.tests &&= group.tests.filter((name) => tests.has(name));
  page.groups = page.groups?.filter((group) => group.tests?.length !== 0);
  if (page.groups?.length === 0) delete page.groups;
  for (const { path, message } of refusalsOf(page, statusPageSchema)) {
    draft.notes.push(`Left out of the status page: ${message}.`);
    delete page[String(path[0])];
  }
}

/**
 * Mail and chats hear of Watchpost's own troubles. Pagers are spared by `selfAlerts: true` on those, which leaves them
 * as a last resort. A hook may do anything when it is called, so it keeps its `selfAlerts: false` unless it is needed.
 */
function settleSelfAlerts({ tests, actions, notes }: Draft): void {
  const running = tests.filter(({ value, leftOut }) => !leftOut && value.enabled !== false);
  const firstInLine = new Set(running.flatMap(({ value }) => routesOf(value)));
  const used = actions.filter(({ value }) => firstInLine.has(value.name));
  if (used.length === 0) return;
  const isWilling = ({ value, leftOut }: Item) => !leftOut && value.selfAlerts !== false;
  const isMail = ({ value }: Item) => value.type === "email" || value.type === "ses2";
  const isMailOrChat = ({ value, pages }: Item) => !pages && !value.perIncident && value.type !== "pagerduty";

  const distinct = used.filter(({ fullTwin }) => !fullTwin || !used.includes(fullTwin));
  const willing = distinct.filter(isWilling);
  const chosen = [willing.filter(isMailOrChat), willing].find((some) => some.length > 0) ?? distinct;
  const enlist = (hook: Item, note: string) => {
    delete hook.value.selfAlerts;
    hook.notes.push(note);
  };
  const hooks = distinct.filter((action) => !isWilling(action));
  if (willing.length === 0) {
    for (const hook of hooks)
      enlist(hook, "Is also called for Watchpost's own troubles, as no other action would tell of them.");
  } else if (hooks[0] && actions.filter(isWilling).every(isMail)) {
    enlist(
      hooks[0],
      "Is also called for any alert that mail cannot deliver, as the only other route; selfAlerts: false ends that.",
    );
  }

  const sparesSome = used.filter(isWilling).length > chosen.length;
  if (sparesSome) for (const { value } of chosen) value.selfAlerts = true;
  notes.push(
    "Watchpost also alerts on its own troubles, such as a mistake in the config" +
      (sparesSome
        ? ". Those go to the actions with selfAlerts: true, and to others only as a last resort."
        : "; selfAlerts: false spares an action."),
  );
}

function keepValid(items: Item[], schema: z.ZodType): Set<string> {
  for (const item of items) {
    const refusals = item.leftOut ? [] : refusalsOf(item.value, schema).map(({ message }) => message);
    if (refusals.length > 0) item.leftOut = `Watchpost refuses it (${refusals.join("; ")})`;
  }
  return new Set(items.filter((item) => !item.leftOut).map((item) => item.value.name));
}

/** What a variable will hold cannot be judged yet. */
function refusalsOf(value: Mapping, schema: z.ZodType) {
  const plain = mapTexts(value, (text) => text);
  const result = validate(schema, plain);
  const valueAt = (path: readonly PropertyKey[]) =>
    path.reduce<unknown>(
      (part, step) => (typeof part === "string" ? part : (part as Mapping)?.[step as string]),
      plain,
    );
  return "flaws" in result ? result.flaws.filter(({ path }) => !hasReference(valueAt(path))) : [];
}

function dropLostActions({ value, notes }: Item, known: Set<string>): void {
  const nameOf = (route: Route) => (typeof route === "string" ? route : route.action);
  const routes = routesOf(value);
  const lost = routes.map(nameOf).filter((name) => !known.has(name));
  if (lost.length === 0) return;
  value.actions = routes.filter((route) => known.has(nameOf(route)));
  value.warnActions &&= (value.warnActions as string[]).filter((name) => known.has(name));
  const cause = `${lost.map((name) => `"${name}"`).join(", ")} could not be imported`;
  notes.push(
    lost.length === routes.length
      ? `Sends no alerts: nobody is told when this test fails, as its action ${cause}. ${HOW_TO_BE_TOLD}`
      : `Alerts fewer people: ${cause}. Its other actions are still told.`,
  );
}

/** Nothing was lost here, but `validate` remarks on it, and a newcomer would wonder. */
function noteSilent({ notes, product }: Draft, [first, ...others]: string[]): void {
  if (first === undefined) return;
  const which = others.length > 0 ? `${others.length + 1} tests, such as "${first}",` : `The test "${first}"`;
  notes.push(
    `${which} sent no alerts in ${product}, and will send none here: a failure shows on the dashboard, ` +
      `but nobody gets a message. ${HOW_TO_BE_TOLD}`,
  );
}

function routesOf(test: Mapping): Route[] {
  return (test.actions ?? []) as Route[];
}
