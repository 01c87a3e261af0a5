import { MINUTE, parseDuration } from "../../../base/duration.ts";
import { type Draft, durationText, type Item, type Mapping } from "../draft.ts";
import { Fields } from "../fields.ts";
import type { Route } from "../settle.ts";
import { millisecondsAt } from "./durations.ts";
import { actionFor, hasTwoStates, splitByRecipient } from "./providers.ts";

const FAILURE_THRESHOLD = 3;
const SUCCESS_THRESHOLD = 2;

interface Alert {
  /** None if its provider is not set. */
  actions: string[];
  failures: number;
  successes: number;
  /** The thresholds that are variables, under the keys of a test. Their numbers above are the usual ones. */
  variables: Mapping;
  reminderMs: number;
  description: string | undefined;
}

/** Gatus sets thresholds and overrides for each alert. Here they are a test's keys, and an action for each variant. */
export class Alerting {
  readonly #draft: Draft;
  readonly #providers: Fields;
  /** By their settings. */
  readonly #actions = new Map<string, Item>();
  readonly #usedTypes = new Set<string>();

  constructor(draft: Draft, providers: Fields) {
    this.#draft = draft;
    this.#providers = providers;
  }

  /** The keys of a test that has these alerts, and runs so often. */
  keysFor(written: unknown[], group: string | undefined, every: string, notes: string[]): Mapping {
    const alerts = written.flatMap((alert) => this.#read(new Fields(alert), group, notes) ?? []);
    if (alerts.length === 0) return { actions: [] };
    alerts.sort((a, b) => a.failures - b.failures);
    const failAfter = alerts[0]!.failures;
    const recoverAfter = Math.max(...alerts.map(({ successes }) => successes));
    const reminderMs = Math.min(...alerts.map((alert) => alert.reminderMs));
    if (alerts.some(({ successes }) => successes !== recoverAfter)) {
      notes.push("All actions now share the highest success-threshold.");
    }
    if (alerts.some((alert) => alert.reminderMs !== reminderMs)) {
      notes.push("All actions now share the shortest minimum-reminder-interval.");
    }

    const descriptions = [...new Set(alerts.flatMap(({ description }) => description ?? []))];
    if (descriptions.length > 1) notes.push("Its alerts' descriptions are joined into one, which every action gets.");

    const { variables } = alerts[0]!;
    if (alerts.some((alert) => JSON.stringify(alert.variables) !== JSON.stringify(variables))) {
      notes.push("Its alerts' thresholds differ, and some are variables. Look over failAfter, recoverAfter and after.");
    }

    const routes = new Map<string, Route>();
    const thresholds = alerts.flatMap(({ actions, failures }) => actions.map((action) => ({ action, failures })));
    for (const { action, failures } of thresholds) {
      const afterMs = (failures - failAfter) * (parseDuration(every) ?? MINUTE);
      if (routes.has(action)) notes.push(`"${action}" is told once, at its lowest failure-threshold; see remindEvery.`);
      else if (afterMs === 0) routes.set(action, action);
      else {
        routes.set(action, { action, after: durationText(afterMs) });
        notes.push("A higher failure-threshold became a delay, which an acknowledgement ends.");
      }
    }
    return {
      description: descriptions.join("; ") || undefined,
      failAfter,
      recheckAfter: "never",
      recoverAfter,
      remindEvery: reminderMs < Infinity ? durationText(reminderMs) : "never",
      ...variables,
      actions: [...routes.values()],
    };
  }

  /** A provider that no endpoint names is still worth having. */
  addUnused(): void {
    for (const type of Object.keys(this.#providers.source)) {
      if (!this.#usedTypes.has(type)) this.#actionsOf(type, undefined, {}, true);
    }
  }

  #read(own: Fields, group: string | undefined, notes: string[]): Alert | undefined {
    const type = own.required("type");
    const usual = this.#providers.child(type).child("default-alert");
    const alert = new Fields({ ...usual.source, ...own.source }, "alerts.");
    alert.ignore("type");
    if (alert.flag("enabled") === false) return undefined;
    const isSet = this.#providers.get(type) !== undefined;
    if (!isSet) notes.push(`Its ${type} alert goes nowhere, as in Gatus: alerting.${type} is not set.`);
    const threshold = (key: string) => (alert.variable(key) ? undefined : alert.number(key));
    const override = new Fields(alert.get("provider-override")).source;
    const tellsRecovery = alert.flag("send-on-resolved") ?? false;
    const read = {
      actions: isSet ? this.#actionsOf(type, group, override, tellsRecovery) : [],
      failures: threshold("failure-threshold") || FAILURE_THRESHOLD,
      successes: threshold("success-threshold") || SUCCESS_THRESHOLD,
      variables: withValues({
        failAfter: alert.variable("failure-threshold"),
        recoverAfter: alert.variable("success-threshold"),
      }),
      reminderMs: millisecondsAt(alert, "minimum-reminder-interval") ?? Infinity,
      description: alert.text("description"),
    };
    notes.push(...alert.notesOnRest());
    return read;
  }

  #actionsOf(type: string, group: string | undefined, override: Mapping, tellsRecovery: boolean): string[] {
    this.#usedTypes.add(type);
    const { overrides, "default-alert": _, ...base } = new Fields(this.#providers.get(type)).source;
    const candidates = [overrides].flat().map((each) => new Fields(each).source);
    const { group: overridden, ...forGroup } = candidates.find((each) => group && each.group === group) ?? {};
    const settings = { ...base, ...withValues(forGroup), ...withValues(override) };
    // A name says what sets its action apart.
    const name = [type, overridden, Object.keys(override).length > 0 && "override"].filter(Boolean).join("-");
    return splitByRecipient(type, settings).map((each) => this.#actionOf(type, name, each, tellsRecovery));
  }

  #actionOf(type: string, name: string, settings: Mapping, tellsRecovery: boolean): string {
    const keyOf = (withRecovery: boolean) => JSON.stringify([type, settings, withRecovery]);
    const key = keyOf(tellsRecovery);
    if (!this.#actions.has(key)) {
      const twin = this.#actions.get(keyOf(!tellsRecovery));
      const action = this.#draft.add(
        "actions",
        twin?.value.name ?? name,
        (item) => ({
          ...actionFor(type, new Fields(settings), item, this.#draft),
          ...(!tellsRecovery && { on: "failure" }),
        }),
        twin && (tellsRecovery ? "with recoveries" : "failures only"),
      );
      if (twin && tellsRecovery) twin.fullTwin = action;
      else if (twin) action.fullTwin = twin;
      if (tellsRecovery && hasTwoStates(type)) {
        action.notes.push(
          "A test that is paused or removed while it is down is sent as resolved. Only the text or the errors say that it may still be broken.",
        );
      }
      this.#actions.set(key, action);
    }
    return this.#actions.get(key)!.value.name;
  }
}

function withValues(mapping: Mapping): Mapping {
  return Object.fromEntries(Object.entries(mapping).filter(([, value]) => (value ?? "") !== ""));
}
