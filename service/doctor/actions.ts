import type { ActionServices } from "../actions/action.ts";
import { actionTypeOf } from "../actions/registry.ts";
import { messageOf } from "../base/errors.ts";
import { type Finding, findingsOn } from "../base/finding.ts";
import { createLogger } from "../base/log.ts";
import type { Action, Config } from "../config/schema.ts";
import { createMailer } from "../mail/mailer.ts";
import { withDeadline } from "../net/deadline.ts";
import { MonitorError } from "../net/errors.ts";
import { tellsAPerson } from "./routes.ts";
import type { Setup } from "./setup.ts";

const { ok, warn, fail, skipped } = findingsOn("action");

/** The topic that has looked at the way out of each type of mail. */
const MAIL_TOPICS: Partial<Record<Action["type"], string>> = { email: "smtp", ses2: "ses" };

const ADD_ACTION =
  "add an action such as email, slack or ntfy, and name it under `actions` in each test or in defaults";

/** A line for each action, and one for all of them together. `others` are the findings of the other topics. */
export async function diagnoseActions(setup: Setup, others: Promise<Finding[]>): Promise<Finding[]> {
  const { config, mail, aws, broken, timeoutMs } = setup;
  if (!config) return [];
  const services = { log: createLogger({ level: "error", format: "text" }), aws, mailer: mail && createMailer(mail) };
  const lines = config.actions.map(async (action) => {
    const topic = MAIL_TOPICS[action.type];
    const finding = topic ? judgeMail(action, topic, await others, services, broken) : await probe(action, timeoutMs);
    return [finding, ...judgeEvents(action)].map((one) => ({
      ...one,
      message: `${action.name} (${action.type}): ${one.message}`,
    }));
  });
  return [...(await Promise.all(lines)).flat(), ...judgeSpread(config, services)];
}

async function probe(action: Action, timeoutMs: number): Promise<Finding> {
  const { probe: connect } = actionTypeOf(action);
  if (!connect) return ok("it needs no connection");
  try {
    return ok(await withDeadline(timeoutMs, (scope) => connect(action, scope)));
  } catch (error) {
    if (error instanceof MonitorError) return skipped(error.message);
    return fail(messageOf(error), "check the action's settings, and that no firewall is in the way");
  }
}

function judgeEvents(action: Action): Finding[] {
  if (!actionTypeOf(action).keepsIncidents) return [];
  const fix = "leave out the key `on`";
  if (!action.on.includes("failure")) return [warn("it hears of no failure, so it opens no incident", fix)];
  if (action.on.includes("recovery")) return [];
  return [warn("it hears of no recovery, so its incidents stay open until someone resolves them there", fix)];
}

function judgeMail(
  action: Action,
  topic: string,
  others: Finding[],
  services: ActionServices,
  broken: boolean,
): Finding {
  const found = others.filter((finding) => finding.topic === topic);
  const fault = found.find(({ status }) => status === "fail");
  if (fault) return fail("its mail cannot go out", `see the line on ${topic}`);
  const missing = !broken && actionTypeOf(action).missingSetting?.(action, services);
  if (missing) return fail("a setting is missing", missing);
  if (found.some(({ status }) => status === "skipped")) return skipped(`see the line on ${topic}`);
  return ok(`${topic === "smtp" ? services.mailer?.server : "SES"} answers`);
}

/** Word of a broken route needs another route, which must not break with it. */
function judgeSpread({ actions, tests }: Config, services: ActionServices): Finding[] {
  const report = findingsOn("routes");
  const named = new Set([
    ...tests.flatMap((test) => test.actions.map(({ action }) => action)),
    ...actions.map(({ fallback }) => fallback),
  ]);
  const ways = new Set<string>();
  for (const action of actions) {
    const type = actionTypeOf(action);
    const mayBeUsed = action.selfAlerts !== false || named.has(action.name);
    if (!tellsAPerson(action) || !mayBeUsed) continue;
    ways.add(type.server?.(action) ?? type.transport?.(action, services).name ?? action.name);
  }
  const [first] = ways;
  if (ways.size > 1) return [report.ok(`alerts have ${ways.size} ways out: ${[...ways].join(", ")}`)];
  if (!first) return [report.fail(`no alert can reach a person: ${whyNobody(actions)}`, ADD_ACTION)];
  const message = `all routes share one transport, ${first}; while that is down, nobody can be told`;
  return [report.warn(message, "add an action that goes another way, such as a chat or a pager beside mail")];
}

function whyNobody(actions: Action[]): string {
  if (actions.length === 0) return "the config has no action";
  if (actions.some(tellsAPerson)) return "no test uses an action that would tell one";
  return "the actions only write to the log, run commands or hear of recoveries";
}
