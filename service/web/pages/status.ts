import { Hono } from "hono";
import { html } from "hono/html";
import { type Board, readBoard, type Snapshot } from "../board.ts";
import { briefCache } from "../brief-cache.ts";
import type { Web } from "../context.ts";
import { STATES } from "../state.ts";
import { count, type Html, moment } from "../views/format.ts";
import { plainPage } from "../views/layout.ts";
import { pager, type Tone, verdict } from "../views/parts.ts";
import { STATE_TONES } from "../views/snapshot.ts";
import { pageOfList } from "./numbered-pages.ts";
import { type Row, testList } from "./test-list.ts";

const PUBLIC_LABELS = {
  down: "Down",
  failing: "Degraded",
  degraded: "Degraded",
  unknown: "Unknown",
  waiting: "Waiting",
  up: "Up",
};

export function publicState({ state, maintenance }: Snapshot): [Tone, string] {
  return maintenance && state !== "up" ? ["info", "Maintenance"] : [STATE_TONES[state], PUBLIC_LABELS[state]];
}

/** For anyone. Of a public test it shows the name, the state and numbers: no description, tag or message. */
export function statusRoutes(web: Web): Hono {
  const boards = briefCache<Board>();
  const lists = briefCache<Awaited<Html>>();
  return new Hono().get("/status", async (c) => {
    const board = await boards("", () =>
      readBoard(
        web,
        web.engine.setup.config.tests.filter((test) => test.public),
      ),
    );
    const snapshots = board.snapshots.toSorted((a, b) => STATES.indexOf(a.state) - STATES.indexOf(b.state));
    const shown = pageOfList(snapshots, c.req.query("page"), (page) => `/status?page=${page}`);
    const [tone, title] = summaryOf(snapshots);
    const key = JSON.stringify(shown.items.map((snapshot) => [snapshot.test.name, publicState(snapshot)]));
    const body = [
      verdict(tone, title, html`As of ${moment(Date.now())}`),
      snapshots.length > 0 && (await lists(key, () => testList(web.database, shown.items.map(rowOf), "30d"))),
      pager(shown.previous, shown.position, shown.next),
    ];
    return plainPage(c, { title, body, live: true, alarmed: tone === "bad" });
  });
}

function summaryOf(snapshots: Snapshot[]): [Tone, string] {
  const having = (tone: Tone) => snapshots.filter((snapshot) => publicState(snapshot)[0] === tone).length;
  const services = (tone: Tone) => count(having(tone), "service is", "services are");
  if (snapshots.length === 0) return ["quiet", "Nothing is published here"];
  if (having("bad") > 0) return ["bad", `${services("bad")} down`];
  if (having("warn") > 0) return ["warn", `${services("warn")} degraded`];
  if (having("info") > 0) return ["info", `${services("info")} under maintenance`];
  if (having("quiet") > 0) return ["quiet", `The state of ${count(having("quiet"), "service")} is unknown`];
  return ["good", "All services are up"];
}

function rowOf(snapshot: Snapshot): Row {
  return { test: snapshot.test, state: publicState(snapshot), about: html`<strong>${snapshot.test.name}</strong>` };
}
