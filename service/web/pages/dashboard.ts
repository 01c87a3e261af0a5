import { type Context, Hono } from "hono";
import { z } from "zod";
import { personOf } from "../access/person.ts";
import { silenceRequest } from "../api/silences.ts";
import { actor } from "../api/values.ts";
import type { Web } from "../context.ts";
import { validated } from "../errors.ts";
import { nameFor } from "../names.ts";
import { acknowledgeIncident, runNow, startSilence, stopSilence } from "../operations.ts";
import { testPath } from "../paths.ts";
import { goBack, readForm, submit } from "./forms.ts";
import { incidentPage, incidentsPage } from "./incidents.ts";
import { mailPage } from "./mail.ts";
import { overviewHandler } from "./overview.ts";
import { silencesPage } from "./silences.ts";
import { testPage } from "./test.ts";

const acknowledgement = z.object({ by: actor });

/** The pages for operators, and the forms on them. */
export function dashboardRoutes(web: Web): Hono {
  const signed = async (c: Context): Promise<Record<string, string>> => {
    const form = await readForm(c);
    return { ...form, by: personOf(c) ?? form.by ?? "dashboard" };
  };
  const acknowledge = async (c: Context) => {
    const { by } = validated(acknowledgement, await signed(c));
    const { id } = await acknowledgeIncident(web, c.req.param("id") ?? "", by);
    return goBack(c, `/incidents/${id}`);
  };
  const silence = async (c: Context) => {
    const form = await signed(c);
    await startSilence(web, validated(silenceRequest, { ...form, tests: form.tests && nameFor(web, form.tests) }));
    return goBack(c, "/silences");
  };
  return new Hono()
    .get("/", overviewHandler(web))
    .get("/tests/:name", (c) => testPage(c, web))
    .get("/incidents", (c) => incidentsPage(c, web))
    .get("/incidents/:id", (c) => incidentPage(c, web))
    .get("/silences", (c) => silencesPage(c, web))
    .get("/mail", (c) => mailPage(c, web))
    .post("/tests/:name/run", async (c) => {
      await runNow(web, c.req.param("name"));
      return goBack(c, `${testPath(c.req.param("name"))}?requested=${Date.now()}`);
    })
    .post("/incidents/:id/acknowledge", (c) => submit(c, acknowledge, (filled) => incidentPage(c, web, filled)))
    .post("/silences", (c) => submit(c, silence, (filled) => silencesPage(c, web, filled)))
    .post("/silences/:id/end", async (c) => {
      await stopSilence(web, c.req.param("id"));
      return goBack(c, "/silences");
    });
}
