import assert from "node:assert/strict";
import { test } from "node:test";
import { Hono } from "hono";
import { hashToken } from "../../checks/heartbeat.ts";
import { confineViewers } from "./viewers.ts";

test("a viewer is not shown a ping token that is too short to be hidden from everyone", async () => {
  const tests = [{ checks: [{ type: "heartbeat", tokenHash: hashToken("backup") }] }];
  const said = "backup: curl /ping/backup/fail, mail ping+backup@example.com, GET /ping/other.";
  const app = new Hono()
    .use((c, next) => {
      c.set("visitor", { role: c.req.query("role") });
      return next();
    })
    .use(confineViewers({ engine: { setup: { config: { tests } } } }))
    .get("/", (c) => c.json(said));
  const shownTo = async (role) => (await app.request(`/?role=${role}`)).json();
  assert.equal(await shownTo("operator"), said);
  assert.equal(
    await shownTo("viewer"),
    "backup: curl /ping/[redacted]/fail, mail ping+[redacted]@example.com, GET /ping/other.",
  );
});
