import { randomBytes } from "node:crypto";
import { MINUTE, parseDuration, SECOND } from "../../../base/duration.ts";
import { UserError } from "../../../base/errors.ts";
import { asName, Draft, type Item, keepSource, type Mapping, unlessEmpty, Unsupported } from "../draft.ts";
import { Fields } from "../fields.ts";
import { hasReference } from "../references.ts";
import { Alerting } from "./alerts.ts";
import { addressOf, checksOf } from "./checks.ts";
import { differencesFor } from "./differences.ts";
import { durationAt } from "./durations.ts";
import { endpointOf } from "./http.ts";
import { Windows } from "./maintenance.ts";
import { readGatus } from "./read.ts";
import { suiteKeys } from "./suite.ts";
import { withGatusNames } from "./webhooks/parts.ts";

/** The longest period that a heartbeat can have. */
const NO_DEADLINE = "3650d";

/** Settings of Gatus itself, and what takes their place. */
const INSTEAD = {
  security: "set WATCHPOST_TOKEN, or the variables for OpenID Connect. No test is on the public status page",
  storage: "Watchpost has its own database, or uses DATABASE_URL",
  web: "see watchpost run --help",
  announcements: "post them with watchpost notice",
  remote: "import the config of each instance",
  tunneling: "checks connect directly",
};

export function importGatus(path: string): Draft {
  const draft = new Draft("Gatus");
  const config = new Fields(readGatus(path, draft.notes));
  try {
    new Conversion(draft, config).run();
  } catch (error) {
    if (error instanceof Unsupported) throw new UserError(`${path}: ${error.message}`);
    throw error;
  }
  return draft;
}

class Conversion {
  readonly #draft: Draft;
  readonly #config: Fields;
  readonly #alerting: Alerting;
  readonly #windows: Windows;
  readonly #tokens = new Set<string>();

  constructor(draft: Draft, config: Fields) {
    this.#draft = draft;
    this.#config = config;
    this.#alerting = new Alerting(draft, new Fields(config.get("alerting"), "alerting."));
    this.#windows = new Windows(draft);
  }

  run(): void {
    const [draft, config] = [this.#draft, this.#config];
    if (config.get("maintenance")) this.#windows.add(config.get("maintenance"));
    // Before version 3.3, endpoints were called services.
    this.#addTests([...config.list("endpoints"), ...config.list("services")], (...args) => this.#endpoint(...args));
    this.#addTests(config.list("external-endpoints"), (...args) => this.#external(...args));
    this.#addTests(config.list("suites"), (...args) => this.#suite(...args));
    this.#alerting.addUnused();
    if (draft.hasNamesakes) for (const action of draft.actions) action.value = withGatusNames(action.value);

    const checker = config.child("connectivity").child("checker");
    checker.ignore("interval");
    if (checker.get("target")) draft.canaries.push({ type: "tcp", ...addressOf(checker.required("target")) });
    draft.statusPage = statusPageOf(config.child("ui"), draft.tests);

    for (const [key, instead] of Object.entries(INSTEAD)) {
      if (config.get(key)) draft.notes.push(`${key} is not carried over: ${instead}.`);
    }
    if (!config.get("security")) draft.notes.push("Every test is on the public status page, as Gatus had no login.");
    if (config.variable("metrics") ?? config.flag("metrics")) {
      draft.notes.push("/metrics has other names than Gatus's, and needs a token: change your scraper and dashboards.");
    }
    config.ignore("debug", "concurrency", "disable-monitoring-lock", "skip-invalid-config-update");
    draft.notes.push(...config.notesOnRest());
  }

  #addTests(sources: unknown[], convert: (fields: Fields, item: Item) => Mapping): void {
    for (const source of sources) {
      const fields = new Fields(source);
      const [name = "", group] = [fields.get("name"), fields.get("group")].map((text) => text?.toString());
      const keysOf = (item: Item) => {
        const head = {
          tags: group && [asName(group)],
          enabled: fields.variable("enabled") ?? (fields.flag("enabled") === false ? false : undefined),
          public: !this.#config.get("security"),
        };
        const keys = { ...head, ...convert(fields, item) };
        for (const window of fields.list("maintenance-windows")) this.#windows.add(window, item.value.name);
        item.notes.push(...fields.notesOnRest());
        return keys;
      };
      const test = this.#draft.add("tests", name, keysOf, group);
      keepSource(test, () => outlineOf(fields));
      if (!test.leftOut) for (const note of differencesFor([fields, ...stepsOf(fields)])) this.#draft.noteOnce(note);
    }
  }

  #endpoint(fields: Fields, { notes }: Item): Mapping {
    const endpoint = endpointOf(fields, notes);
    let every = durationAt(fields, "interval", MINUTE);
    if ((parseDuration(every) ?? Infinity) < SECOND) {
      notes.push("Runs once a second, which is as often as a test can.");
      every = "1s";
    }
    const timeout = durationAt(endpoint.client, "timeout", 10 * SECOND);
    const checks = checksOf(endpoint);
    return {
      every,
      timeout,
      ...this.#alerting.keysFor(fields.list("alerts"), fields.text("group"), every, notes),
      checks,
    };
  }

  #suite(fields: Fields, { notes }: Item): Mapping {
    const every = durationAt(fields, "interval", 10 * MINUTE);
    const alerts = fields.list("endpoints").flatMap((step) => new Fields(step).list("alerts"));

    return {
      every,
      ...this.#alerting.keysFor(alerts, fields.text("group"), every, notes),
      ...suiteKeys(fields, notes),
    };
  }

  #external(fields: Fields, { notes }: Item): Mapping {
    let token = fields.required("token");
    if (this.#tokens.has(token) || !(hasReference(token) || /^[\w~-][\w.~-]{0,199}$/.test(token))) {
      notes.push("Has a new token, as each test needs one of its own that fits into a URL.");
      token = randomBytes(16).toString("hex");
    }
    this.#tokens.add(token);
    notes.push(
      "Its sender must now call /ping/<token>, or /ping/<token>/fail. One failure alerts, and one success ends that.",
    );
    const heartbeat = fields.child("heartbeat");
    if (!heartbeat.get("interval")) {
      notes.push(
        `As in Gatus, silence is no failure: ${NO_DEADLINE} stands for never. Set period to hear of a missing call.`,
      );
    }
    const period = durationAt(heartbeat, "interval", parseDuration(NO_DEADLINE)!);
    const keys = this.#alerting.keysFor(fields.list("alerts"), fields.text("group"), "1s", notes);
    const { description, remindEvery, actions } = keys;
    return { description, recoverAfter: 1, remindEvery, actions, checks: [{ type: "heartbeat", token, period }] };
  }
}

function stepsOf({ source }: Fields): Fields[] {
  return [source.endpoints ?? []].flat().map((step) => new Fields(step));
}

function outlineOf(fields: Fields): Mapping {
  const own = fields.pick("group", "url", "method", "headers", "body", "dns", "interval", "conditions", "store");
  const steps = stepsOf(fields).map((step) => ({ ...step.pick("name"), ...outlineOf(step) }));
  return { ...own, endpoints: unlessEmpty(steps) };
}

function statusPageOf(ui: Fields, tests: Item[]): Draft["statusPage"] {
  const groups = new Set(tests.flatMap(({ value }) => (value.tags as string[] | undefined) ?? []));
  const links = ui.list("buttons").map((button) => new Fields(button).source);
  const title = ui.text("title");
  return {
    title: ui.text("header") ?? title,
    description: ui.text("dashboard-subheading"),
    logo: ui.text("logo"),
    links: links.length > 0 ? links.map(({ name, link }) => ({ name, url: link })) : undefined,
    groups: [...groups].map((name) => ({ name, tags: [name] })),
  };
}
