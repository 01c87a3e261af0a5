import { Hono } from "hono";
import type { Web } from "../context.ts";
import { refusal } from "../errors.ts";
import { basePathOf } from "../sub-path.ts";
import { incidentRoutes } from "./incidents.ts";
import { noticeRoutes } from "./notices.ts";
import { openApiDocument } from "./openapi.ts";
import { receivedRoutes } from "./received.ts";
import { reportRoutes } from "./reports.ts";
import { answer, type Route } from "./route.ts";
import { silenceRoutes } from "./silences.ts";
import { suppressionRoutes } from "./suppressions.ts";
import { testRoutes } from "./tests.ts";

const routes: Route[] = [
  ...testRoutes,
  ...incidentRoutes,
  ...silenceRoutes,
  ...suppressionRoutes,
  ...receivedRoutes,
  ...noticeRoutes,
  ...reportRoutes,
];

export function createApi(web: Web): Hono {
  const api = new Hono();
  api.get("/openapi.json", (c) => c.json(openApiDocument(routes, basePathOf(web.publicUrl))));
  for (const route of routes) api.on(route.method, route.path, (c) => answer(route, c, web));
  for (const path of new Set(routes.map((route) => route.path))) {
    const allowed = routes.filter((route) => route.path === path).map(({ method }) => method.toUpperCase());
    api.all(path, (c) => {
      c.header("allow", allowed.join(", "));
      throw refusal(405, `Use ${allowed.join(" or ")} here.`);
    });
  }
  return api;
}
