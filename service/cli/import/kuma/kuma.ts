import { parse as parseHost } from "tldts";
import { DAY, SECOND } from "../../../base/duration.ts";
import { UserError } from "../../../base/errors.ts";
import { asName, Draft, durationText, type Item, keepSource, type Mapping, Unsupported } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { checkOf, timingOf } from "./checks.ts";
import { notice } from "./http.ts";
import { windowOf } from "./maintenance.ts";
import { actionFor } from "./notifications.ts";
import { type Kuma, readKuma, rowsWith } from "./read.ts";
import { addStatusPage } from "./status-page.ts";

/** The types that have a URL and a timeout. For the others, those columns hold leftovers. */
const WITH_URL = ["http", "keyword", "json-query", "real-browser", "websocket-upgrade"];

const SHARE_OF_INTERVAL = 0.8;

export async function importKuma(path: string): Promise<Draft> {
  const draft = new Draft("Uptime Kuma");
  const kuma = await readKuma(path, draft.notes);
  try {
    new Conversion(draft, kuma).run();
  } catch (error) {
    if (error instanceof Unsupported) throw new UserError(`${path}: ${error.message}`);
    throw error;
  }
  return draft;
}

class Conversion {
  readonly #draft: Draft;
  readonly #kuma: Kuma;
  readonly #monitors: Map<string | undefined, Fields>;
  readonly #actions = new Map<string | undefined, string>();
  /** By the id of a monitor: its own test, or for a group those of all within it. */
  readonly #tests = new Map<string | undefined, Item[]>();
  /** Who is told of the end of each domain's registration. */
  readonly #domains = new Map<string, string[]>();
  readonly #tokens = new Set<unknown>();

  constructor(draft: Draft, kuma: Kuma) {
    this.#draft = draft;
    this.#kuma = kuma;
    this.#monitors = new Map(kuma.monitor.map((row) => [row.text("id"), row]));
  }

  run(): void {
    const [draft, kuma] = [this.#draft, this.#kuma];
    for (const row of kuma.notification) {
      const { value } = draft.add("actions", row.text("name") ?? "", (item) => actionFor(row, item, draft));
      this.#actions.set(row.text("id"), value.name);
    }
    const groups = kuma.monitor.filter((row) => row.text("type") === "group");
    for (const row of kuma.monitor) if (!groups.includes(row)) this.#addTest(row);
    this.#addDomains();

    const testsOf = (id: string | undefined) => this.#tests.get(id) ?? [];
    for (const row of kuma.maintenance) {
      const covered = rowsWith(kuma.monitor_maintenance, "maintenanceid", row.text("id"));
      const tests = new Set(covered.flatMap((link) => testsOf(link.text("monitorid"))).map(({ value }) => value.name));
      const window = draft.add("maintenance", row.text("title") ?? "", (item) => {
        item.value.tests = [...tests];
        return windowOf(row, kuma, item);
      });
      keepSource(window, () => row.pick("strategy", "intervalday", "starttime", "endtime"));
    }
    addStatusPage(draft, kuma, testsOf);

    if (groups.length > 0) {
      const names = groups.map((row) => `"${row.text("name")}"`).join(", ");
      draft.notes.push(`Groups became tags (${names}). A group's notifications and status go to each test in it.`);
    }
    if (draft.tests.some(({ value }) => (value.warnActions as string[] | undefined)?.length)) {
      draft.notes.push(
        "A certificate or a domain that is about to expire is told of once, on the first of Kuma's days.",
      );
    }
  }

  #addTest(row: Fields): void {
    const family = this.#withGroups(row);
    const name = row.text("name") ?? "";
    const convert = (item: Item) => this.#keysOf(row, family, item.notes);
    const test = this.#draft.add("tests", name, convert, family[1]?.text("name"));
    keepSource(test, () => outlineOf(row));
    if (!test.leftOut && row.text("type") === "json-query" && /[^$]\./.test(row.text("jsonpath") ?? "")) {
      this.#draft.noteOnce("A JSON query does not search through a list unless it has an index or a filter.");
    }
    for (const id of family.map((each) => each.text("id"))) this.#tests.set(id, [...(this.#tests.get(id) ?? []), test]);
  }

  #keysOf(row: Fields, family: Fields[], notes: string[]): Mapping {
    const check = checkOf({ row, kuma: this.#kuma, notes });
    if (check.token && this.#tokens.has(check.token)) throw new Unsupported("another monitor has its push token");
    this.#tokens.add(check.token);

    const links = family.flatMap((each) => rowsWith(this.#kuma.monitor_notification, "monitorid", each.text("id")));
    const actions = [...new Set(links.flatMap((link) => this.#actions.get(link.text("notificationid")) ?? []))].sort();
    const tags = [...family.slice(1).map((group) => group.text("name") ?? ""), ...this.#tagsOf(row)];
    const isActive = family.every((each) => each.flag("active") !== false);
    if (isActive && row.flag("domainexpirynotification")) this.#noteDomain(row, actions);
    const { interval } = timingOf(row);
    const resend = row.number("resendinterval");
    return {
      description: row.text("description"),
      tags: tags.length > 0 ? [...new Set(tags.map(asName).filter(Boolean))] : undefined,
      enabled: isActive ? undefined : false,
      public: false,
      ...(check.type !== "heartbeat" && scheduleOf(row, notes)),
      remindEvery: resend ? durationText(resend * interval * SECOND) : "never",
      actions,
      warnActions: check.warn ? actions : undefined,
      checks: [check],
    };
  }

  /** The monitor, and the groups that it is in from the nearest on. */
  #withGroups(row: Fields): Fields[] {
    const family = new Set([row]);
    for (const member of family) {
      const parent = member.get("parent") === undefined ? undefined : this.#monitors.get(member.text("parent"));
      if (parent) family.add(parent);
    }
    return [...family];
  }

  #tagsOf(row: Fields): string[] {
    return rowsWith(this.#kuma.monitor_tag, "monitorid", row.text("id")).map((link) => {
      const [tag] = rowsWith(this.#kuma.tag, "id", link.text("tagid"));
      return [tag?.text("name"), link.text("value")].filter(Boolean).join(":");
    });
  }

  #noteDomain(row: Fields, actions: string[]): void {
    const { domain, isIcann } = parseHost(row.text(WITH_URL.includes(row.required("type")) ? "url" : "hostname") ?? "");
    if (domain && isIcann) this.#domains.set(domain, [...new Set([...(this.#domains.get(domain) ?? []), ...actions])]);
  }

  /** Tests of their own, as a registry that does not answer is no outage of a site. */
  #addDomains(): void {
    const daysLeft = notice(this.#kuma, "domainExpiryNotifyDays");
    for (const [name, actions] of daysLeft ? this.#domains : []) {
      this.#draft.add("tests", `${name} registration`, () => ({
        public: false,
        every: "1d",
        timeout: "30s",
        failAfter: 1,
        actions,
        warnActions: actions,
        checks: [{ type: "domain", name, warn: { daysLeft } }],
      }));
    }
  }
}

function outlineOf(row: Fields): Mapping {
  const type = String(row.source.type);
  const connection = row.get("databaseconnectionstring");
  return {
    ...row.pick("type", "interval"),
    ...(WITH_URL.includes(type)
      ? row.pick("url", "method", "acceptedstatuscodesjson", "acceptedstatuscodes")
      : row.pick("hostname", "port", "grpcurl", "grpcservicename", "grpcmethod", "dockercontainer", "mqtttopic")),
    // In any form but a URL, there is no telling where its password ends.
    ...(connection !== undefined && {
      [/^[\w+]+:\/\/[^\s;]*$/.test(String(connection)) ? "url" : "connectionString"]: connection,
    }),
    ...row.pick("databasequery", "keyword", "mqttsuccessmessage", "snmpoid"),
    ...(row.get("expectedvalue") !== undefined && row.pick("jsonpath", "jsonpathoperator", "expectedvalue")),
    ...(row.get("keyword") !== undefined && row.pick("invertkeyword")),
    ...(type === "dns" && row.pick("dnsresolvetype", "dnsresolveserver")),
    ...(row.get("conditions") !== "[]" && row.pick("conditions")),
  };
}

function scheduleOf(row: Fields, notes: string[]): Mapping {
  const { interval, retries, retryInterval } = timingOf(row);
  if (retries > 0 && retryInterval > interval) notes.push("Retries come at its usual interval, which is the shorter.");
  if (retries > 0 && row.flag("retryonlyonstatuscodefailure")) notes.push("A failed JSON query is now retried too.");
  return {
    every: durationText(interval * SECOND),
    timeout: durationText(Math.min(timeoutOf(row, interval) * SECOND, DAY)),
    failAfter: retries + 1,
    recheckAfter: retries === 0 ? undefined : retryInterval < interval ? durationText(retryInterval * SECOND) : "never",
  };
}

/** In seconds. */
function timeoutOf(row: Fields, interval: number): number {
  const type = row.required("type");
  if (WITH_URL.includes(type)) return Math.max(row.number("timeout") ?? 0, 0) || interval * SHARE_OF_INTERVAL;
  // Version 2 made that of a ping a setting.
  if (type === "ping" && "pingcount" in row.source) return row.number("timeout") || 10;
  return type === "port" ? 5 : 10;
}
