import assert from "node:assert/strict";
import { test } from "node:test";
import { diagnoseMailbox } from "./mailbox.ts";

test("warns that late bounces go unseen where mail is sent and nothing comes back", async () => {
  const mail = { from: { name: "", address: "alerts@example.com" } };
  const findingsOf = (setup) => diagnoseMailbox({ env: {}, mail, ...setup }, undefined);
  const [{ status, message, fix }] = await findingsOf({});
  assert.match(`${status} ${message} | ${fix}`, /^warn late bounces go unseen.*IMAP_URL.*alerts@example.com/);
  for (const setup of [{ mail: undefined }, { aws: { queueUrl: "q" } }, { config: { actions: [{ type: "slack" }] } }]) {
    assert.deepEqual(await findingsOf(setup), []);
  }
});
