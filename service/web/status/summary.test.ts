import assert from "node:assert/strict";
import { test } from "node:test";
import { DAY, HOUR, MINUTE } from "../../base/duration.ts";
import { statusPageSchema } from "../../config/status-page-schema.ts";
import { statusFeed } from "./feed.ts";
import { pageOfServices, statusPage } from "./page.ts";
import { summarise } from "./summary.ts";

function summaryOf(states, notices = [], { outages = [], now = 0, ...config } = {}) {
  const tests = states.map((_, index) => ({ name: `test-${index}`, tags: [], public: true }));
  const history = { days: [], spent: new Map(), outages };
  const facts = { at: 0, states: new Map(tests.map(({ name }, index) => [name, states[index]])), notices, history };
  return summarise({ tests, maintenance: [], ...config }, facts, false, now);
}

const pageOf = async (summary) => String(await statusPage(summary, pageOfServices(summary, undefined)));
const OUTAGE = { id: "1", test: "test-0", since: 0, downMs: MINUTE, maintenanceMs: 0 };

test("an outage is current while it lasts, and only a recovery reads like one", async () => {
  for (const [state, outage, expected] of [
    ["down", {}, /Current incidents.*test-0 is down.*Services.*Past incidents.*None in/s],
    ["up", { closedAt: HOUR, recovered: true }, /Past incidents.*test-0 was down for 1m</s],
    ["up", { closedAt: HOUR, recovered: true, maintenanceMs: 1 }, /was down for 1m, not counting maintenance/],
    ["paused", { closedAt: HOUR, recovered: false }, /test-0 was still down when its monitoring stopped/],
  ]) {
    assert.match(await pageOf(summaryOf([state], [], { outages: [{ ...OUTAGE, ...outage }] })), expected);
  }
});

test("during a window nothing in it is called down, and the banner counts all that it affects", async () => {
  const maintenance = [{ tests: ["test-0", "test-1"], start: 0, end: HOUR }];
  const summary = summaryOf(["maintenance", "up", "up"], [], { maintenance, outages: [OUTAGE] });
  assert.equal(summary.overall.headline, "2 services are under maintenance");
  assert.doesNotMatch((await pageOf(summary)) + statusFeed(summary), /is down/);
});

test("the feed's dates stay as they are from day to day, and none lies ahead", () => {
  const maintenance = [{ start: 10 * DAY, end: 11 * DAY }];
  const feedOn = (day) => statusFeed(summaryOf(["up"], [], { maintenance, now: day * DAY }));
  assert.equal(feedOn(1), feedOn(2));
  assert.doesNotMatch(feedOn(2), /<entry>/);
  assert.equal(feedOn(3), feedOn(9));
  assert.match(feedOn(3), /Planned maintenance.*<updated>1970-01-04T00/s);
});

test("the feed leads to the page's own address, if it has one", () => {
  for (const [url, ...expected] of [
    [undefined, "https://team.example/watch/status", "https://team.example/watch/status.atom"],
    ["https://status.example/status/", "https://status.example/status", "https://status.example/status.atom"],
    ["https://status.example", "https://status.example", "https://status.example/status.atom"],
  ]) {
    const feed = statusFeed(summaryOf([], [], { statusPage: { url } }), "https://team.example/watch");
    assert.deepEqual(feed.match(/(?<=href=")[^"]+/g), expected);
  }
});

test("one sentence says the worst that is the case", () => {
  const open = { title: "Slow", tests: [], general: true, updates: [] };
  for (const [states, headline, notices] of [
    [["down", "down", "failing"], "2 services are down", [open]],
    [["degraded", "failing"], "1 service is failing"],
    [["degraded", "maintenance"], "1 service is degraded"],
    [["up"], "We are working on an incident", [open]],
    [
      ["up"],
      "All services are up",
      [
        { ...open, resolvedAt: 1 },
        { ...open, general: false, tests: ["private"] },
      ],
    ],
    [["maintenance", "unknown"], "1 service is under maintenance"],
    [["up", "unknown", "waiting"], "The state of 2 services is unknown"],
    [["up", "paused"], "All monitored services are up"],
    [["paused"], "Monitoring is paused"],
    [[], "Nothing is published here yet"],
  ]) {
    assert.equal(summaryOf(states, notices).overall.headline, headline);
  }
});

test("a link or logo that would run a script or publish a login is refused", () => {
  for (const url of ["javascript:alert(1)", "logo.png", "https://", "https://user:secret@example.com/"]) {
    assert.equal(statusPageSchema.safeParse({ logo: url }).success, false, url);
    assert.equal(statusPageSchema.safeParse({ links: [{ name: "Home", url }] }).success, false, url);
  }
});
