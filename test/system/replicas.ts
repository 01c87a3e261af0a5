import assert from "node:assert/strict";
import { after, describe, test } from "node:test";
import { until } from "../support/basics.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";

const postgres = await startPostgres();
after(postgres.close);
const shared = Array.from({ length: 24 }, (_, index) => `t${index}`);

async function arrange(t) {
  const [target, smtp, databaseUrl] = await Promise.all([startTarget(t), startSmtp(t), postgres.createDatabase()]);
  const checkOf = (name) => ({ type: "http", url: `${target.url}/${name}`, headers: { "x-replica": "${REPLICA}" } });
  const text = "{% for t in tests %}{{ t.name }} {{ t.state }}\n{% endfor %}";
  const runnerOf = (name) => target.requests.findLast((request) => request.name === name)?.headers["x-replica"];
  const said = () => smtp.messages.flatMap((message) => message.text.trim().split(/\r?\n/));
  return {
    target,
    runnerOf,
    said,
    query: (sql) => queryOnce(databaseUrl, sql),
    told: (lines) => until(`${lines}`, () => lines.every((line) => said().includes(line))),
    runBy: (...replicas) =>
      until(
        `the tests to be run by ${replicas}`,
        () => [...new Set(shared.map(runnerOf))].sort().join() === replicas.join(),
      ),
    start: (replica, names = shared) =>
      startWatchpost(t, {
        config: {
          tests: names.map((name) => quickTest(target, name, { offset: "0s", checks: [checkOf(name)] })),
          actions: [quickEmail("oncall", { text, selfAlerts: false })],
        },
        env: { REPLICA: replica, DATABASE_URL: databaseUrl, ...mailEnv(smtp) },
      }),
  };
}

const each = (state, names = shared) => names.map((name) => `${name} ${state}`);

/** Starts `a` and `b` at once, breaks every test, and waits until all is told and recorded. */
async function twoReplicasInAnOutage(t) {
  const scene = await arrange(t);
  const [a] = await Promise.all([scene.start("a"), scene.start("b")]);
  await scene.runBy("a", "b");
  for (const name of shared) scene.target.broken.add(name);
  await scene.told(each("down"));
  const unsent = () => scene.query("SELECT FROM outbox WHERE status <> 'sent'");
  await until("every send to be recorded", async () => (await unsent()).length === 0);
  return { ...scene, a };
}

describe("replicas", { concurrency: true }, () => {
  test("migrate together, share the tests, run each slot once, and outlive one another", async (t) => {
    const { a, target, said, told, runBy } = await twoReplicasInAnOutage(t);
    await a.stop("SIGKILL");
    await runBy("b");
    target.broken.clear();
    await told(each("recovered"));
    assert.deepEqual(said().sort(), [...each("down"), ...each("recovered")].sort());

    for (const name of shared) {
      const requests = target.requests.filter((request) => request.name === name);
      const slots = Math.ceil((requests.at(-1).at - requests[0].at) / 1000) + 1;
      const handovers = requests.filter(
        (request, index) => request.headers["x-replica"] !== requests[index - 1]?.headers["x-replica"],
      );
      assert.ok(
        requests.length <= slots && handovers.length <= 3,
        `${name}: ${requests.length} runs in ${slots} slots`,
      );
    }
  });

  test("one that was paused cannot bring back its stale state", async (t) => {
    const { a, target, said, told, runBy, query } = await twoReplicasInAnOutage(t);
    a.child.kill("SIGSTOP");
    await runBy("b");
    target.broken.clear();
    await told(each("recovered"));
    a.child.kill("SIGCONT");
    await a.prints(/away for too long/);
    await runBy("a", "b");
    await Promise.all(shared.map((name) => target.checked(name, 2)));
    assert.deepEqual(said().sort(), [...each("down"), ...each("recovered")].sort());
    assert.deepEqual(await query("SELECT test FROM incidents WHERE closed_at IS NULL AND test !~ ':'"), []);
  });

  test("during a rolling update both configs run, and only the end of it closes a removed test", async (t) => {
    const { target, said, told, runBy, start } = await arrange(t);
    for (const name of ["t0", "dropped", "new"]) target.broken.add(name);
    const old = await start("old", [...shared, "dropped"]);
    await told(["t0 down", "dropped down"]);
    await start("next", [...shared, "new"]);
    await Promise.all([runBy("next", "old"), told(["new down"]), target.checked("dropped", 3)]);
    assert.deepEqual(said().sort(), ["dropped down", "new down", "t0 down"]);

    await old.stop();
    await Promise.all([runBy("next"), told(["dropped removed"])]);
    await target.checked("t0", 2);
    assert.deepEqual(said().sort(), ["dropped down", "dropped removed", "new down", "t0 down"]);
  });
});
