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
}

export function actionRoutes(web: Web): Hono {
  return new Hono()
    .get("/", (c) => actionsPage(c, web))
    .post("/:name/test", async (c) => {
      const channel = web.engine.setup.routing.channel(c.req.param("name").trim());
      if (!channel) throw refusal(404, "The config has no action of this name.");
      const { name, action } = channel;
      const obstacle = obstacleToTrial(action, web.actions);
      if (obstacle) throw refusal(409, `Action ${name}: ${obstacle}.`);

      const trials = await tryAction(action, web.actions);
      const reached = trials.filter(({ taken }) => taken).map(({ recipient }) => recipient);
      web.log.info({ action: name, by: personOf(c), taken: reached.length, of: trials.length }, "Sent a test alert");
      await retryNow(web.database, name, reached);
      return actionsPage(
        c,
        web,
        trials.map((trial) => trialNotice(name, trial)),
      );
    });
}

/** A page with answers does not refresh itself, as they are stored nowhere. */
async function actionsPage(c: Context, web: Web, answers?: Content) {
  const standings = await readStandings(web);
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
  return dashboard(c, web, "/actions", { title, body, live: !answers, alarmed: tone === "bad" });
}

async function readStandings({ database, engine }: Web): Promise<Standing[]> {
  const stuck = await listStuckLanes(database);
  const troubles = await openIncidents(database, []);
  const lastSent = await lastSentByAction(database);
  return [...engine.setup.routing.channels.values()].map((channel) => ({
    channel,
    problem: stuck.find(({ action }) => action === channel.name)?.error ?? troubleOf(channel, troubles)?.message,
    lastSentAt: lastSent.get(channel.name),
  }));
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

function rowOf({ channel, problem, lastSentAt }: Standing, { actions }: Web): Content[] {
  const { name, action, targets, fallback } = channel;
  const destination = actionTypeOf(action).server?.(action) ?? targets.map(({ recipient }) => recipient).join(", ");
  const about = [action.type, destination && `to ${redact(destination)}`, fallback && `(fallback: ${fallback})`];
  const usual = lastSentAt ? pill("good", "Working") : pill("quiet", "Not used yet");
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
