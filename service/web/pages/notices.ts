import { type Context, Hono } from "hono";
import { html } from "hono/html";
import type { z } from "zod";
import { listNotices, NOTICE_STATUSES, type StatusNotice } from "../../store/status-notices.ts";
import { personOf } from "../access/person.ts";
import { noticeRequest, updateRequest } from "../api/notices.ts";
import type { Web } from "../context.ts";
import { INCIDENTS_SHOWN, publicTestsOf } from "../status/facts.ts";
import { updateList } from "../status/notice-view.ts";
import { emptinessOf, noticeWithId, objectionTo, postNotice, removeNotice, updateNotice } from "../status/notices.ts";
import { listOf, NOTICE_STATUS } from "../status/words.ts";
import { BLANK, controlsOf, type Filled, mistakesOf } from "../views/filled-form.ts";
import { type Html, moment } from "../views/format.ts";
import { dashboard } from "../views/layout.ts";
import { button, card, nothing, pill } from "../views/parts.ts";

const NEW = "new";
const STATUS_OPTIONS = NOTICE_STATUSES.map((status): [string, string] => [status, NOTICE_STATUS[status][1]]);
/** The status that the page was drawn with would undo what a colleague has set since. */
const UPDATE_OPTIONS: [string, string][] = [["", "No change"], ...STATUS_OPTIONS];

/** A form that comes back to be mended: that of a notice, or the one for a new notice. */
type Returned = Filled & { id: string };

export function noticeRoutes(web: Web): Hono {
  return new Hono()
    .get("/", (c) => noticesPage(c, web))
    .post("/", async (c) => {
      const { typed, words } = await readWords(c);
      const tests = typed.getAll("tests");
      const { data, error } = noticeRequest.safeParse({ ...words, title: typed.get("title") ?? "", tests });
      const mistakes = { ...sentencesOf(error), tests: objectionTo(web, tests) };
      if (!data || mistakes.tests) return noticesPage(c, web, { id: NEW, typed, mistakes });
      await postNotice(web, data);
      return c.redirect("/notices", 303);
    })
    .post("/:id/updates", async (c) => {
      const notice = await noticeWithId(web, c.req.param("id"));
      const { typed, words } = await readWords(c);
      const { data, error } = updateRequest.safeParse(words);
      const mistakes = data ? { text: emptinessOf(notice, data) } : sentencesOf(error);
      if (!data || mistakes.text) return noticesPage(c, web, { id: notice.id, typed, mistakes });
      await updateNotice(web, notice.id, data);
      return c.redirect("/notices", 303);
    })
    .post("/:id/delete", async (c) => {
      await removeNotice(web, c.req.param("id"));
      return c.redirect("/notices", 303);
    });
}

/** The validators' messages are written to follow the name of their field. */
function sentencesOf(error: z.ZodError | undefined): Filled["mistakes"] {
  return Object.fromEntries(
    Object.entries(mistakesOf(error)).map(([field, fault]) => [field, `The ${field} ${fault}.`]),
  );
}

async function readWords(c: Context) {
  const typed = new URLSearchParams(await c.req.text());
  const [text, status] = [typed.get("text") ?? undefined, typed.get("status") || undefined];
  return { typed, words: { text, status, by: personOf(c) ?? "dashboard" } };
}

async function noticesPage(c: Context, web: Web, returned?: Returned) {
  const open = await listNotices(web.database, { state: "open" });
  const resolved = await listNotices(web.database, { state: "resolved", limit: INCIDENTS_SHOWN });
  const filled = (id: string) => (returned?.id === id ? returned : BLANK);
  const openCard = (notice: StatusNotice) =>
    html`<section class="card announcement ${NOTICE_STATUS[notice.status][0]}" id="notice-${notice.id}">
      <header>
        <h2>${notice.title}</h2>
        <div>${pill(...NOTICE_STATUS[notice.status])}</div>
      </header>
      ${course(web, notice, filled(notice.id))}
    </section>`;
  const resolvedItem = (notice: StatusNotice) =>
    html`<details class="resolved" id="notice-${notice.id}" ${returned?.id === notice.id && "open"}>
      <summary>${notice.title} <span class="muted">${moment(notice.createdAt, "day")}</span></summary>
      <div class="stack">${course(web, notice, filled(notice.id))}</div>
    </details>`;
  const body = [
    html`<h1>Notices</h1>
      <p class="muted">
        What you write here shows on the <a href="/status">status page</a> as plain text, without your name.
      </p>`,
    open.map(openCard),
    card("New notice", newForm(web, filled(NEW))),
    card("Resolved", resolved.length > 0 ? resolved.map(resolvedItem) : nothing("No notice has been resolved yet.")),
  ];
  if (returned) c.status(400);
  return dashboard(c, web, "/notices", { title: "Notices", body, live: false });
}

function newForm({ engine }: Web, filled: Filled): Html {
  const { input, textarea, select, checkboxes } = controlsOf(NEW, filled);
  const tests = publicTestsOf(engine.setup.config).map(({ name, title }): [string, string] => [name, title ?? name]);
  return html`<form class="writing" method="post" action="/notices">
    ${input("Title", "title")} ${textarea("Text", "text")} ${checkboxes("Affects", "tests", tests)}
    <div class="entries">
      ${select("Status", "status", STATUS_OPTIONS, "investigating")}<button class="primary">Publish</button>
    </div>
  </form>`;
}

/** What a notice is about, what has been said, and the forms that carry it on. */
function course({ engine }: Web, { id, tests, general, updates }: StatusNotice, filled: Filled): Html {
  const { textarea, select } = controlsOf(`update-${id}`, filled);
  const isHidden = !general && !tests.some((name) => engine.setup.tests.get(name)?.public);
  const affected = tests.map((name) => ({ title: engine.setup.tests.get(name)?.title ?? name }));
  return html`${tests.length > 0 && html`<p class="muted">Affects ${listOf(affected)}</p>`}
    ${isHidden && html`<p>The status page leaves it out, as none of its tests is public.</p>`} ${updateList(updates)}
    <form class="writing" method="post" action="/notices/${id}/updates">
      ${textarea("Update", "text")}
      <div class="entries">
        ${select("Status", "status", UPDATE_OPTIONS, "")}<button class="primary">Post update</button>
      </div>
    </form>
    <details class="removal for-operators">
      <summary>Delete…</summary>
      ${button(`/notices/${id}/delete`, "Delete it and its updates for good", "small")}
    </details>`;
}
