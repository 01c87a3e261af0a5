import { createHash } from "node:crypto";
import type { ActionServices, Transport } from "../actions/action.ts";
import { actionTypeOf } from "../actions/registry.ts";
import type { Audience, Route } from "../alerting/audience.ts";
import type { Address, Target } from "../alerting/notice.ts";
import { tellsOfFailures } from "../alerting/threads.ts";
import {
  ANNOUNCEMENT,
  DELIVERY_TROUBLE,
  deliveryTroubleName,
  isTrouble,
  troublesEndedBy,
} from "../alerting/trouble.ts";
import { MINUTE } from "../base/duration.ts";
import type { Action, Config, Test } from "../config/schema.ts";
import type { Blockage } from "./outbox.ts";
import type { Pace } from "./timing.ts";

/** Keeps one message, and the transaction that claims it, within bounds. */
const LARGEST_GROUP = 10_000;
/** With no other way left, word of a broken route goes down that route, which also finds out when it works again. */
const PROBE_AFTER = 10 * MINUTE;

const NOBODY: Audience = { routes: [], reserves: [], remindEvery: Infinity, mustBeHeard: false };

/** An action, with what the outbox needs to know about it. */
export interface Channel extends Route {
  action: Action;
  transport: Transport;
  pace: Pace;
  groupSize: number;
}

/** Who is told what, under one config. */
export class Routing {
  readonly channels: ReadonlyMap<string, Channel>;
  /** The actions that may carry what is not addressed to them: first those that get the self-alerts. */
  readonly #messengers: Channel[];
  readonly #selfAlerts: Channel[];
  /** By test, as each open incident asks every second. */
  readonly #audiences = new WeakMap<object, Audience>();

  constructor({ actions, tests }: Pick<Config, "actions" | "tests">, services: ActionServices) {
    this.channels = new Map(actions.map((action) => [action.name, channelOf(action, services)]));
    const willing = [...this.channels.values()].filter(
      (one) => tellsOfFailures(one) && one.action.selfAlerts !== false,
    );
    const chosen = willing.filter(({ action }) => action.selfAlerts);
    const firstInLine = new Set(tests.flatMap((test) => test.actions.filter(isImmediate).map(({ action }) => action)));
    this.#selfAlerts = chosen.length > 0 ? chosen : willing.filter(({ name }) => firstInLine.has(name));
    this.#messengers = [...new Set([...this.#selfAlerts, ...willing])];
  }

  channel(action: string): Channel | undefined {
    return this.channels.get(action);
  }

  has({ action, recipient }: Address): boolean {
    return this.channel(action)?.targets.some((target) => target.recipient === recipient) ?? false;
  }

  /** Of a trouble, or of a test, which may have left the config. */
  audienceOf(name: string, test?: Pick<Test, "actions" | "remindEvery">): Audience {
    const audience = (test && this.#audiences.get(test)) ?? this.#findAudience(name, test);
    if (test) this.#audiences.set(test, audience);
    return audience;
  }

  warningAudienceOf(test?: Pick<Test, "warnActions">): Audience {
    const channels = (test?.warnActions ?? []).flatMap((action) => this.channel(action) ?? []);
    return { ...NOBODY, routes: atOnce(channels) };
  }

  #findAudience(name: string, test?: Pick<Test, "actions" | "remindEvery">): Audience {
    if (name.startsWith(DELIVERY_TROUBLE)) return this.#around(name);
    if (name.startsWith(ANNOUNCEMENT)) return { ...NOBODY, routes: atOnce(this.announcers) };
    if (isTrouble(name))
      return { ...NOBODY, routes: atOnce(onceEach(this.#selfAlerts)), reserves: atOnce(this.#messengers) };

    const routes = (test?.actions ?? []).flatMap(({ action, after }) => {
      const route = this.channel(action);
      return route ? [{ route, after }] : [];
    });
    const escalations = routes.filter(({ route }) => tellsOfFailures(route)).sort((a, b) => a.after - b.after);
    const reserves = atOnce([...new Set([...escalations.map(({ route }) => route), ...this.#messengers])]);
    return { ...NOBODY, routes, reserves, remindEvery: test?.remindEvery ?? Infinity };
  }

  /** Who hears of received mail. */
  get announcers(): Channel[] {
    return [...this.channels.values()].filter(({ action, remediation }) => action.announceMail && !remediation);
  }

  /** Every delivery trouble that this config can give rise to. */
  get deliveryTroubles(): string[] {
    return [...this.channels.values()].flatMap(({ targets }) => targets.flatMap(troublesEndedBy));
  }

  /** For an address that cannot be reached, or for its whole transport. */
  blockageOf({ action, recipient: given }: Address, scope: "recipient" | "transport", problem: string): Blockage {
    const recipient = scope === "recipient" ? given : "";
    const title = this.channel(action)?.remediation
      ? `Action ${action} did not succeed`
      : `Alerts ${recipient ? `to ${recipient}` : `through ${action}`} are not being delivered`;
    const name = deliveryTroubleName({ action, recipient });
    return { problem, trouble: { name, title, message: `Action ${action}: ${problem}` } };
  }

  /** Word of a broken route goes around it. */
  #around(trouble: string): Audience {
    const isMeant = (target: Target) => troublesEndedBy(target).some((name) => name === trouble);
    const broken = [...this.channels.values()].find(({ targets }) => targets.some(isMeant));
    const only = broken?.targets.find((target) => target.recipient && deliveryTroubleName(target) === trouble);
    const reachable = (channels: (Channel | undefined)[]) =>
      [...new Set(channels)].flatMap((other) => {
        if (!other || other.remediation) return [];
        if (other.transport.name !== broken?.transport.name) return [other];
        const targets = other.targets.filter(({ recipient }) => only && recipient !== only.recipient);
        return targets.length > 0 ? [{ ...other, targets }] : [];
      });
    const usual = reachable([broken, this.channel(broken?.fallback ?? ""), ...this.#selfAlerts]);
    const others = reachable(this.#messengers);
    const mustBeHeard = broken !== undefined && tellsOfFailures(broken);
    const probe = mustBeHeard ? [{ route: broken, after: PROBE_AFTER }] : [];
    const routes = atOnce(onceEach(usual.length > 0 ? usual : others));
    return { ...NOBODY, routes, reserves: [...atOnce(others), ...probe], mustBeHeard };
  }
}

function channelOf(action: Action, services: ActionServices): Channel {
  const { name, groupWait, fallback, fallbackAfter } = action;
  const type = actionTypeOf(action);
  const remediation = type.remediation?.(action);
  const ungrouped = remediation !== undefined || (type.ungrouped?.(action) ?? false);
  const interval = remediation?.cooldownMs ?? (ungrouped ? 0 : action.groupInterval);
  const wantsReminders = remediation?.repeat ?? !type.keepsIncidents;
  const wants = { wantsRecovery: action.on.includes("recovery"), wantsReminders };
  // A destination is as secret as a password, and the party is stored.
  const destination = createHash("sha256")
    .update(JSON.stringify([action.type, type.destination?.(action) ?? name]))
    .digest("hex");
  const recipients = type.recipients?.(action) ?? [""];
  return {
    name,
    action,
    targets: recipients.map((recipient) => ({ action: name, recipient, party: recipient || destination, ...wants })),
    onFailure: action.on.includes("failure"),
    remediation: remediation !== undefined,
    attended: !type.unattended && remediation === undefined,
    fallback,
    transport: type.transport?.(action, services) ?? { name: `action:${name}` },
    pace: { groupWait, interval, fallbackAfter },
    patience: groupWait + interval + fallbackAfter,
    groupSize: ungrouped ? 1 : LARGEST_GROUP,
  };
}

const isImmediate = ({ after }: { after: number }) => after === 0;
const atOnce = (routes: Route[]) => routes.map((route) => ({ route, after: 0 }));

/** Someone who is on several actions needs to hear of a trouble only once. */
function onceEach(routes: Route[]): Route[] {
  const seen = new Set<string>();
  const isFirst = ({ recipient }: Target) => !recipient || (!seen.has(recipient) && Boolean(seen.add(recipient)));
  return routes.map((route) => ({ ...route, targets: route.targets.filter(isFirst) }));
}
