import assert from "node:assert/strict";
import { test } from "node:test";
import { RunRequests } from "./run-requests.ts";

function withScheduler() {
  const [running, started] = [new Set(), []];
  const requests = new RunRequests({
    isRunning: (name) => running.has(name),
    runNow: (name) => !running.has(name) && Boolean(running.add(name) && started.push(name)),
  });
  return { requests, running, started };
}

test("a request that is read again and again gives one run, and is served when that has ended", () => {
  const { requests, running, started } = withScheduler();
  const request = { test: "shop", stamp: "1" };
  requests.serve([request]);
  assert.deepEqual(requests.served(), []);
  running.clear();
  requests.serve([request]);
  assert.deepEqual([requests.served(), started], [[request], ["shop"]]);
  requests.serve([]);
  assert.deepEqual(requests.served(), []);
});

test("a request that comes during a run gets a run of its own", () => {
  const { requests, running, started } = withScheduler();
  requests.serve([{ test: "shop", stamp: "1" }]);
  requests.serve([{ test: "shop", stamp: "2" }]);
  running.clear();
  assert.deepEqual(requests.served(), []);
  requests.serve([{ test: "shop", stamp: "2" }]);
  assert.deepEqual(started, ["shop", "shop"]);
});
