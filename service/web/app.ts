import { Hono } from "hono";
import { redact } from "../base/redact.ts";
import { hasLogin, weaknessesOf } from "../config/access.ts";
import { Gate } from "./access/gate.ts";
import { limitBody, refuseCrossSiteWrites, refuseForeigners, refuseNul, securityHeaders } from "./access/guards.ts";
import { confineViewers, operatorsOnly } from "./access/viewers.ts";
import { createApi } from "./api/api.ts";
import { assetRoutes } from "./assets.ts";
import type { Web } from "./context.ts";
import { refusal } from "./errors.ts";
import { metricsHandler } from "./metrics.ts";
import { acknowledgeRoutes } from "./pages/acknowledge.ts";
import { actionRoutes } from "./pages/actions.ts";
import { badgeRoutes } from "./pages/badges.ts";
import { dashboardRoutes } from "./pages/dashboard.ts";
import { answerError } from "./pages/error.ts";
import { loginRoutes } from "./pages/login.ts";
import { noticeRoutes } from "./pages/notices.ts";
import { reportRoutes } from "./pages/reports.ts";
import { statusRoutes } from "./pages/status.ts";
import { keepTyped } from "./pages/unsaved.ts";
import { pingRoutes } from "./ping.ts";
import { snsRoutes } from "./sns.ts";
import { basePathOf, underPath } from "./sub-path.ts";

/** The order is the access policy: a route is subject to the guards above it. */
export function createApp(web: Web): Hono {
  const { engine, log } = web;
  for (const { message, fix } of weaknessesOf(web)) log.warn(`NOT SECURE. ${message}; ${fix}`);
  const gate = hasLogin(web) ? new Gate(web) : undefined;
  const app = new Hono();
  app.use(securityHeaders, refuseNul);

  // For machines, under any host name. Each checks its own caller and limits its own body.
  // Liveness knows nothing of the database: a restart would not mend it, and would stop the checks.
  app.get("/healthz", (c) => c.text("ok\n"));
  app.get("/readyz", (c) => (engine.unready ? c.text(`${redact(engine.unready)}\n`, 503) : c.text("ready\n")));
  app.route("/ping", pingRoutes(web.heartbeats));
  app.route("/sns", snsRoutes(web));

  // For anyone.
  app.use(refuseForeigners(web), refuseCrossSiteWrites(web), limitBody);
  app.route("/", assetRoutes());
  app.route("/", statusRoutes(web));
  app.route("/", badgeRoutes(web));
  if (gate) app.route("/", loginRoutes(web, gate));
  app.use(keepTyped);
  if (gate) app.use("/ack/*", gate.optional);
  app.route("/", acknowledgeRoutes(web));

  // For operators, and for viewers to read. Mail as it came may quote an alert, with its links, in any encoding.
  if (gate) app.use(gate.required, confineViewers(web));
  app.use("/api/v1/received/:id/raw", operatorsOnly);
  app.route("/api/v1", createApi(web));
  app.get("/metrics", metricsHandler(web));
  app.route("/", dashboardRoutes(web));
  app.route("/actions", actionRoutes(web));
  app.route("/notices", noticeRoutes(web));
  app.route("/reports", reportRoutes(web));

  app.all("*", () => {
    throw refusal(404, "There is nothing at this address.");
  });
  return underPath(basePathOf(web.publicUrl), app.onError(answerError(web)));
}
