import assert from "node:assert/strict";
import { test } from "node:test";
import { diagnoseMailbox, sendersElsewhere } from "./mailbox.ts";

test("warns that late bounces go unseen where mail is sent and nothing comes back", async () => {
  const mail = { from: { name: "", address: "alerts@example.com" } };
  const findingsOf = (setup) => diagnoseMailbox({ env: {}, mail, ...setup }, undefined);
  const [{ status, message, fix }] = await findingsOf({});
  assert.match(`${status} ${message} | ${fix}`, /^warn late bounces go unseen.*IMAP_URL.*alerts@example.com/);
  for (const setup of [{ mail: undefined }, { aws: { queueUrl: "q" } }, { config: { actions: [{ type: "slack" }] } }]) {
    assert.deepEqual(await findingsOf(setup), []);
  }
});

test("finds the senders whose bounces go to another mailbox than the one that is read", () => {
  const mail = { from: { address: "alerts+wp@example.com" } };
  const config = { actions: [{ to: [] }, { to: [], from: { address: "shop@example.com" } }] };
  for (const [login, setup, expected] of [
    ["ana@example.com", {}, ["alerts+wp@example.com"]],
    ["Alerts@example.com", {}, []],
    ["alerts", {}, []],
    ["ana@example.com\\alerts@example.com", {}, []],
    ["alerts@example.com", { config }, ["shop@example.com"]],
    ["ana@example.com", { aws: { queueUrl: "q" } }, []],
  ]) {
    assert.deepEqual(sendersElsewhere({ mail, ...setup }, login), expected, login);
  }
});
