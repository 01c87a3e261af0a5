import assert from "node:assert/strict";
import { test } from "node:test";
import { pingTable } from "./pings.ts";

test("a job's running time is shown, also when it is under a second", async () => {
  const page = String(await pingTable([240, 95_000].map((ranMs) => ({ kind: "success", at: 0, ranMs, text: "" }))));
  assert.match(page, /240 ms[^]*1m ?35s/);
});
