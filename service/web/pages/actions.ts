import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { actionTypeOf } from "../../actions/registry.ts";
import { obstacleToTrial, type Trial, tryAction } from "../../actions/trial.ts";
import { troublesEndedBy } from "../../alerting/trouble.ts";
import { redact } from "../../base/redact.ts";
import type { Channel } from "../../outbox/routing.ts";
import { type OpenIncident, openIncidents } from "../../store/incident-reads.ts";
import { listStuckLanes } from "../../store/inspect.ts";
import { lastSentByAction, retryNow } from "../../store/notifications.ts";
import { personOf } from "../access/person.ts";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { segment } from "../paths.ts";
import { type Content, count, relative } from "../views/format.ts";
import { dashboard } from "../views/layout.ts";
import { addressOf, button, card, notice, pill, table, type Tone, verdict } from "../views/parts.ts";

interface Standing {
  channel: Channel;
  /** Why it is failing, if it is. */
  problem: string | undefined;
  lastSentAt: number | undefined;
  /** The answers to its latest test. */
  trials: Trial[] | undefined;
}

/** The latest test of each action. Only this process knows of it, and only until the config is loaded anew. */
type LatestTrials = WeakMap<Channel["action"], { at: number; trials: Trial[] }>;

export function actionRoutes(web: Web): Hono {
  const latest: LatestTrials = new WeakMap();
  // A page with answers refreshes itself from the address that its form was sent to.
  return new Hono()
    .get("/", (c) => actionsPage(c, web, latest))
    .get("/:name/test", (c) => actionsPage(c, web, latest, c.req.param("name").trim()))
    .post("/:name/test", async (c) => {
      const channel = web.engine.setup.routing.channel(c.req.param("name").trim());
      if (!channel) throw refusal(404, "The config has no action of this name.");
      const { name, action } = channel;
      const obstacle = obstacleToTrial(action, web.actions);
      if (obstacle) throw refusal(409, `Action ${name}: ${obstacle}.`);

      const trials = await tryAction(action, web.actions);
      latest.set(action, { at: web.database.clock.now(), trials });
      const reached = trials.filter(({ taken }) => taken).map(({ recipient }) => recipient);
      web.log.info({ action: name, by: personOf(c), taken: reached.length, of: trials.length }, "Sent a test alert");
      await retryNow(web.database, name, reached);
      return actionsPage(c, web, latest, name);
    });
}

/** With the answers to the latest test of the action `tried`. */
async function actionsPage(c: Context, web: Web, latest: LatestTrials, tried = "") {
  const standings = await readStandings(web, latest);
  const answers = standings
    .find(({ channel }) => channel.name === tried)
    ?.trials?.map((trial) => trialNotice(tried, trial));
  const [tone, title] = judge(standings);
  const rows = standings.map((standing) => rowOf(standing, web));
  const body = [
    answers && html`<div class="stack" id="answers" role="status">${answers}</div>`,
    verdict(tone, title),
    card(
      "Actions",
      table(["Action", "State", "Last sent", "Test"], rows, "The config has no actions."),
      "A test opens no incident",
    ),
  ];
  return dashboard(c, web, "/actions", { title, body, alarmed: tone === "bad" });
}

async function readStandings({ database, engine }: Web, latest: LatestTrials): Promise<Standing[]> {
  const stuck = await listStuckLanes(database);
  const troubles = await openIncidents(database, []);
  const lastSent = await lastSentByAction(database);
  return [...engine.setup.routing.channels.values()].map((channel) => {
    const lastSentAt = lastSent.get(channel.name);
    const { at = 0, trials } = latest.get(channel.action) ?? {};
    const refused = at > (lastSentAt ?? 0) ? trials?.find(({ taken }) => !taken) : undefined;
    const problem = stuck.find(({ action }) => action === channel.name)?.error ?? troubleOf(channel, troubles)?.message;
    return {
      channel,
      problem: problem ?? (refused && `The test alert was not sent: ${refused.answer}`),
      lastSentAt,
      trials,
    };
  });
}

function troubleOf({ targets }: Channel, troubles: OpenIncident[]): OpenIncident | undefined {
  const names = new Set<string>(targets.flatMap(troublesEndedBy));
  return troubles.find(({ name }) => names.has(name));
}

function judge(standings: Standing[]): [Tone, string] {
  const failing = standings.filter(({ problem }) => problem).length;
  if (failing > 0) return ["bad", `${count(failing, "action is", "actions are")} failing`];
  if (!standings.some(({ channel }) => channel.attended)) return ["warn", "No action tells a person"];
  return standings.some(({ lastSentAt }) => lastSentAt)
    ? ["good", "No action is failing"]
    : ["quiet", "No alert has been sent yet"];
}

function rowOf({ channel, problem, lastSentAt, trials }: Standing, { actions }: Web): Content[] {
  const { name, action, targets, fallback } = channel;
  const destination = actionTypeOf(action).server?.(action) ?? targets.map(({ recipient }) => recipient).join(", ");
  const about = [action.type, destination && `to ${redact(destination)}`, fallback && `(fallback: ${fallback})`];
  const usual = lastSentAt || trials ? pill("good", "Working") : pill("quiet", "Not used yet");
  return [
    html`<div>
      <strong>${name}</strong>
      <div class="muted">${about.filter(Boolean).join(" ")}</div>
    </div>`,
    problem
      ? html`<div>
          ${pill("bad", "Failing")}
          <pre>${redact(problem)}</pre>
        </div>`
      : usual,
    lastSentAt ? relative(lastSentAt) : "",
    obstacleToTrial(action, actions)
      ? html`<span class="muted">It runs commands</span>`
      : button(`/actions/${segment(name)}/test`, "Send a test", "small"),
  ];
}

function trialNotice(action: string, { recipient, taken, answer }: Trial): Content {
  const title = html`${addressOf({ action, recipient })}: the test alert was ${taken ? "accepted" : "not sent"}`;
  return notice(taken ? "good" : "bad", title, answer);
}
