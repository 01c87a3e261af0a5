import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { freePort, needs, until } from "./support/basics.ts";
import { mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "./support/service.ts";
import { startSmtp } from "./support/smtp.ts";

test("a reload keeps state, closes what was removed, and survives a broken edit", async (t) => {
  const [target, smtp] = [await startTarget(t), await startSmtp(t)];
  const configOf = (...names) => ({ tests: names.map((name) => quickTest(target, name)), actions: [quickEmail()] });
  const mails = (about) => smtp.messages.filter(({ text }) => about.test(text));
  const told = (about) => until(`a message with ${about}`, () => mails(about)[0]);
  const service = await startWatchpost(t, { config: configOf("kept", "removed"), env: mailEnv(smtp) });
  target.broken.add("kept").add("removed");
  await Promise.all([told(/kept is down/), told(/removed is down/)]);

  // A test that is missing for a moment keeps its incident.
  service.dir.write(configOf("removed"));
  await service.prints(/"tests":1,.*Reloaded the configuration/);
  await target.checked("removed", 2);
  service.dir.write(configOf("kept", "added"));
  await Promise.all([told(/removed is no longer checked/), target.checked("added")]);
  const runsOfRemoved = target.count("removed");

  writeFileSync(join(service.dir.path, "typo.yaml"), "tests:\n  - name: typo\n    evry: 1m\n");
  assert.match((await told(/cannot reload/)).text, /typo\.yaml:3:5.*did you mean/i);
  await target.checked("added", 2);
  writeFileSync(join(service.dir.path, "typo.yaml"), "");
  await told(/Resolved: Watchpost cannot reload/);

  const reloads = () => service.stdout.match(/Reloaded the configuration/g).length;
  const before = reloads();
  service.child.kill("SIGHUP");
  await until("a reload on SIGHUP", () => reloads() > before);

  target.broken.clear();
  await told(/kept has recovered/);
  assert.equal(mails(/kept is down/).length, 1);
  assert.equal(target.count("removed"), runsOfRemoved);
});

test("a reload waits out a shortage of descriptors, and raises no alarm", needs("prlimit"), async (t) => {
  const target = await startTarget(t);
  const configOf = (name) => ({ tests: [quickTest(target, name, { actions: [] })] });
  const env = { DATABASE_URL: `postgres://127.0.0.1:${await freePort()}/none` };
  const service = await startWatchpost(t, { config: configOf("old"), env });
  const limit = (files) => execFileSync("prlimit", [`--pid=${service.child.pid}`, `--nofile=${files}:`]);
  limit(3);
  service.child.kill("SIGHUP");
  await service.prints(/The reload has to wait.*EMFILE/);
  limit(256);
  await service.prints(/Reloaded the configuration/);
  assert.doesNotMatch(service.stdout, /cannot reload|reload failed/);
});
