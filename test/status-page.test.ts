import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { after, describe, test } from "node:test";
import { DAY, HOUR, MINUTE } from "../service/base/duration.ts";
import { loadConfig } from "../service/config/load.ts";
import { Database } from "../service/store/database.ts";
import { saveIncidents } from "../service/store/incidents.ts";
import { migrate } from "../service/store/migrate.ts";
import { latestOutages } from "../service/store/outages.ts";
import { addResults } from "../service/store/results.ts";
import { registerTests } from "../service/store/tests.ts";
import { recordMaintenance } from "../service/store/timeline.ts";
import { statusSourceOf } from "../service/web/status/source.ts";
import { until } from "./support/basics.ts";
import { runCli } from "./support/cli.ts";
import { startPostgres } from "./support/postgres.ts";
import { startWatchpost } from "./support/service.ts";
import { apiOf, send } from "./support/web.ts";

const MARKUP = "<script>alert(1)</script> & ]]>";
const NOW = Date.now();
/** The start of last month in UTC. In Tokyo it began nine hours earlier. */
const FIRST = Date.UTC(new Date(NOW).getUTCFullYear(), new Date(NOW).getUTCMonth() - 1);
const iso = (time) => new Date(time).toISOString();
const MONTH = iso(FIRST).slice(0, 7);

const stops = [];
const file = { after: (stop) => stops.push(stop) };
after(async () => {
  for (const stop of stops.reverse()) await stop();
});
const postgres = await startPostgres();
file.after(postgres.close);
const DATABASE_URL = await postgres.createDatabase();
const database = new Database({ connectionString: DATABASE_URL });
file.after(() => database.close());
await migrate(database);
await registerTests(database, ["shop", "secret-db", "=old", "gone"]);

/** Stores a test that was up since before last month, but for outages of `[start, minutes, minutes to acknowledge]`. */
async function store(name, ...outages) {
  const run = (startedAt, status) => ({
    test: name,
    status,
    startedAt,
    standsUntil: NOW,
    durationMs: 1,
    message: "",
    failures: [],
  });
  const runs = outages.flatMap(([since, minutes]) => [run(since, "fail"), run(since + minutes * MINUTE, "pass")]);
  await addResults(database, [run(FIRST - 2 * DAY, "pass"), ...runs]);
  for (const [since, minutes, wait] of outages) {
    const times = { id: randomUUID(), since, openedAt: since, closedAt: since + minutes * MINUTE };
    const story = { cause: "secret-cause", message: "secret-db refused", failures: [], dependants: ["secret-db"] };
    await saveIncidents(database, [{ ...times, ...story, test: { name, tags: [] }, closeReason: "recovered" }]);
    const acknowledgedAt = wait && iso(since + wait * MINUTE);
    await database.query("UPDATE incidents SET acknowledged_at = $2 WHERE id = $1", [times.id, acknowledgedAt]);
  }
}
await store("shop", [FIRST - HOUR, 90, 20], [FIRST + 2 * DAY, 10, 4], [FIRST + 5 * DAY + MINUTE, 30]);
await store("secret-db", [FIRST + 3 * DAY, 60]);
await store("gone", [FIRST + 5 * DAY - 10 * MINUTE, 40]);
await recordMaintenance(database, FIRST + 5 * DAY, [
  { name: "upgrade", tests: ["shop", "gone"], until: FIRST + 5 * DAY + HOUR },
]);
// As an earlier release left it: counts, and no timeline.
await database.query(
  `INSERT INTO daily_results (period, total_ms, test_id, passed, failed, unknown)
   SELECT $1, 0, id, 18, 6, 0 FROM tests WHERE name = '=old'`,
  [iso(FIRST + DAY)],
);

const checks = [{ type: "succeed" }];
const config = {
  tests: [
    { name: "=old", public: true, every: "1h", checks },
    {
      name: "shop",
      title: "Online shop",
      public: true,
      every: "1s",
      tags: ["secret-tag"],
      description: "secret",
      checks,
    },
    { name: "secret-db", every: "1h", tags: ["secret-tag"], checks },
  ],
  maintenance: [
    { name: "secret-db move", description: "secret", tags: ["secret-tag"], start: iso(NOW + DAY), duration: "2h" },
    { name: "secret-db alone", tests: ["secret-db"], start: iso(NOW + 2 * DAY), duration: "1h" },
  ],
  statusPage: {
    title: "Acme status",
    logo: "https://cdn.example.com/logo.png",
    groups: [
      { name: "secret-group", tests: ["secret-*"] },
      { name: "Store", tags: ["secret-tag"] },
    ],
  },
};
const watchpost = await startWatchpost(file, {
  config,
  env: { DATABASE_URL, WATCHPOST_URL: "http://localhost/watch" },
});
const api = apiOf(watchpost);
const get = (path) => send(watchpost.url + path);
const status = async () => (await get("/status.json")).json;
const published = () => Promise.all(["/status", "/status.json", "/status.atom"].map(get));
const cli = (...args) => runCli([...args, "--url", watchpost.url]);
await until("the shop to be up", async () => (await status()).services[0].state === "up");

describe("the status page", () => {
  test("has groups, each day's downtime, incidents and maintenance", async () => {
    const { services, incidents, maintenance } = await status();
    assert.deepEqual(
      services.map(({ title, group, days }) => [title, group, days.length]),
      [
        ["Online shop", "Store", 90],
        ["=old", undefined, 90],
      ],
    );
    const downtimes = ({ days }) =>
      days.filter((day) => day.downtimeSeconds).map((day) => [Date.parse(day.date), day.downtimeSeconds / 60]);
    assert.deepEqual(services.map(downtimes), [
      [
        [FIRST - DAY, 60],
        [FIRST, 30],
        [FIRST + 2 * DAY, 10],
      ],
      [[FIRST + DAY, 360]],
    ]);
    assert.deepEqual(
      incidents.map(({ startedAt }) => startedAt),
      [iso(FIRST + 2 * DAY), iso(FIRST - HOUR)],
    );
    assert.deepEqual(
      maintenance.map(({ services, startsAt, endsAt }) => [services, startsAt, endsAt]),
      [[["shop"], iso(NOW + DAY), iso(NOW + DAY + 2 * HOUR)]],
    );
  });

  test("counts no maintenance into an outage, and knows one that ended without a recovery", async () => {
    await database.query("UPDATE incidents SET close_reason = 'removed' WHERE test = 'gone'");
    const [{ downMs, maintenanceMs, recovered }] = await latestOutages(database, ["gone"], FIRST, 1);
    assert.deepEqual([downMs, maintenanceMs, recovered], [10 * MINUTE, 30 * MINUTE, false]);
    const [latest] = (await status()).incidents;
    assert.deepEqual([latest.downtimeSeconds, latest.recovered], [600, true]);
  });

  test("needs nothing but /status*, with or without the sub-path, and leads nobody further", async () => {
    for (const path of ["/status", "/watch/status"]) {
      const at = (link, from = path) => new URL(link, watchpost.url + from).href;
      const links = (await get(path)).text.match(/(?<=(?:href|src)=")(?!https:)[^"]+/g).map((link) => at(link));
      assert.equal(links.length, 6);
      for (const link of links) {
        assert.ok(link.startsWith(at(path)), link);
        assert.equal((await send(link)).status, 200, link);
      }
      assert.equal(at((await get(`${path}/?page=2`)).headers.location, `${path}/`), at(`${path}?page=2`));
      for (const slip of ["/x", ".rss"])
        assert.equal((await get(path + slip)).text, "There is nothing at this address.\n");
    }
  });

  test("is the owner's, and alone may load the logo", async () => {
    const [page, other] = [await get("/status"), await get("/notices")];
    assert.match(page.text, /<title>Acme status/);
    assert.doesNotMatch(page.text, /watchpost/i);
    assert.match(
      page.headers["content-security-policy"],
      /default-src 'none'.*img-src 'self' https:\/\/cdn.example.com;/,
    );
    assert.doesNotMatch(other.headers["content-security-policy"], /cdn/);
  });

  test("shows a notice at once and as text, and nothing private in any form", async () => {
    const notice = { title: MARKUP, text: `${MARKUP}\uffff`, tests: ["shop", "secret-*"], by: "secret-author" };
    const { json: added } = await api("/notices", "POST", notice);
    assert.deepEqual([added.tests, added.updates[0].by], [["secret-db", "shop"], "secret-author"]);
    const [page, json, feed] = await published();
    for (const { text } of [page, json, feed]) assert.doesNotMatch(text, /secret/);
    for (const { text } of [page, feed]) {
      assert.match(text, /&lt;script&gt;alert\(1\)&lt;\/script&gt; &amp; \]\]&gt;/);
      assert.doesNotMatch(text, /<script>alert/);
    }
    assert.doesNotMatch(feed.text, /\uffff/);
    assert.deepEqual([json.json.notices[0].title, json.json.notices[0].services], [MARKUP, ["shop"]]);
    await api(`/notices/${added.id}`, "DELETE");
    assert.deepEqual((await status()).notices, []);
  });
});

describe("notices", () => {
  test("go from investigating to resolved by command, and any other status opens one again", async () => {
    const { id } = JSON.parse((await cli("notice", "post", "Slow", "--test", "shop", "--json")).stdout);
    assert.equal((await status()).state, "incident");
    await api(`/notices/${id}/updates`, "POST", { status: "identified" });
    assert.match((await cli("notice")).stdout, /identified .* shop +Slow/);
    assert.match((await cli("notice", "resolve", "--text", "Fixed.")).stdout, /Slow \(resolved\)/);
    const [{ resolvedAt, updates }] = (await status()).notices;
    assert.deepEqual(
      updates.map((update) => update.status),
      ["resolved", "identified", "investigating"],
    );
    const update = async (body) => (await api(`/notices/${id}/updates`, "POST", body)).json;
    assert.equal((await update({ text: "What happened." })).resolvedAt, resolvedAt);
    assert.match((await update({})).error, /needs some text, or a new status/);
    assert.equal((await update({ status: "monitoring" })).resolvedAt, undefined);
  });

  test("are listed page by page", async () => {
    await api("/notices", "POST", { title: "Later", status: "resolved" });
    const first = (await api("/notices?limit=1")).json;
    const second = (await api(`/notices?limit=1&cursor=${first.nextCursor}`)).json;
    assert.deepEqual([first.items[0].title, second.items[0].title, second.nextCursor], ["Later", "Slow", null]);
  });

  test("stay resolved when an update comes from a form that was opened before", async () => {
    const { id } = (await api("/notices", "POST", { title: "Late", tests: "shop" })).json;
    const [card] = new RegExp(`id="notice-${id}".*?</form>`, "s").exec((await get("/notices")).text);
    assert.match(card, /Affects Online shop/);
    const [, untouched] = /<option value="(\w*)" selected/.exec(card);
    await api(`/notices/${id}/updates`, "POST", { status: "resolved" });
    await send(`${watchpost.url}/notices/${id}/updates`, { method: "POST", body: `text=More&status=${untouched}` });
    const { status, resolvedAt, updates } = (await api(`/notices/${id}`, "DELETE")).json;
    assert.deepEqual([status, resolvedAt, updates[0].text], ["resolved", updates[1].at, "More"]);
  });

  test("that cannot be right are refused, with the reason", async () => {
    for (const [code, reason, path, body] of [
      [400, /title: must be given/, "", {}],
      [400, /title: must be given/, "", { title: " " }],
      [400, /title: must be at most 200/, "", { title: "x".repeat(201) }],
      [400, /status: must be one of investigating/, "", { title: "x", status: "fixed" }],
      [400, /no test "shpo"; did you mean "shop"/, "", { title: "x", tests: "shpo" }],
      [400, /"Online shop" is the title of "shop"/, "", { title: "x", tests: "online shop" }],
      [400, /None of these tests is public/, "", { title: "x", tests: "secret-db" }],
      [404, /no such notice/, "/7/updates", { text: "x" }],
    ]) {
      const answer = await api(`/notices${path}`, "POST", body);
      assert.equal(answer.status, code);
      assert.match(answer.json.error, reason);
    }
  });
});

describe("a report", () => {
  const figuresOf = ({ name, downMs, maintenanceMs, incidents, meanTimeToAcknowledgeMs: wait = NaN }) => [
    name,
    downMs / MINUTE,
    maintenanceMs / MINUTE,
    incidents,
    wait / MINUTE,
  ];

  test("cuts outages at the month's edge in the zone, and leaves maintenance out", async () => {
    const { tests, tags, from, to, complete } = (await api(`/report?month=${MONTH}`)).json;
    assert.deepEqual([...tests, ...tags].map(figuresOf), [
      ["=old", 360, 0, 0, NaN],
      ["secret-db", 60, 0, 1, NaN],
      ["shop", 40, 60, 1, 4],
      ["secret-tag", 100, 60, 2, 4],
    ]);
    const monitored = Date.parse(to) - Date.parse(from) - HOUR;
    assert.deepEqual([complete, tests[2].availability], [true, (monitored - 40 * MINUTE) / monitored]);
    const inTokyo = (await api(`/report?month=${MONTH}&timezone=Asia/Tokyo`)).json;
    assert.deepEqual(figuresOf(inTokyo.tests[2]), ["shop", 100, 60, 2, 12]);
  });

  test("is the same CSV from the command and the page, with no formula in it", async () => {
    const { stdout } = await cli("report", "--month", MONTH, "--csv");
    assert.equal(stdout.split("\r\n")[1], `${MONTH},UTC,test,'=old,75.000,21600,0,0,,0,86400`);
    assert.equal((await get(`/reports/csv?month=${MONTH}`)).text, stdout);
  });

  test("shows titles, and says how far its month has come", async () => {
    for (const [month, heading] of [
      [MONTH, /<h1>\w+ \d+</],
      ["", /<h1>\w+ \d+ so far</],
      ["2999-05", /<h1>May 2999 has not begun</],
    ]) {
      const { text } = await get(`/reports?month=${month}`);
      assert.match(text, heading);
      assert.match(text, /tests\/shop">Online shop</);
    }
  });

  test("names what is wrong with a month or a zone", async () => {
    const { error } = (await api("/report?month=2026-13&timezone=Europe/Berlim")).json;
    assert.match(error, /month: expected a year and a month.*did you mean "Europe\/Berlin"/);
  });
});

describe("without the database", () => {
  /** A source of its own, which counts its queries. */
  async function sourceOn(sql) {
    const setup = { config: await loadConfig(watchpost.dir.path, {}) };
    const counted = { clock: database.clock, queries: 0, query: (...what) => (counted.queries++, sql.query(...what)) };
    return { counted, source: statusSourceOf({ engine: { setup, unready: "no database" }, database: counted }) };
  }

  test("a crowd costs the queries of one visitor", async () => {
    const [one, crowd] = [await sourceOn(database), await sourceOn(database)];
    await one.source.summary();
    await Promise.all(Array.from({ length: 500 }, () => crowd.source.summary()));
    assert.equal(crowd.counted.queries, one.counted.queries);
  });

  test("the first visitor gets what was read when nobody looked, though the database hangs", async (t) => {
    t.mock.timers.enable({ apis: ["setInterval"] });
    let running = 0;
    const sql = { query: (...what) => (running++, database.query(...what).finally(() => running--)) };
    const { source, counted } = await sourceOn(sql);
    t.mock.timers.tick(MINUTE);
    await until("the read", () => counted.queries > 0 && running === 0);
    sql.query = () => new Promise(() => {});
    assert.equal((await source.summary()).services[0].spent.length, 90);
  });

  test("the page shows the last known state and its age, less what has since been made private", async () => {
    await postgres.stop();
    await until("the page to know", async () => (await status()).stale);
    const answers = await published();
    assert.deepEqual(
      answers.map((answer) => answer.status),
      [200, 200, 200],
    );
    assert.match(answers[0].text, /last known state, from \S+s ago.*Slow.*Online shop/s);

    watchpost.dir.write({ ...config, tests: config.tests.map((one) => ({ ...one, public: one.name === "=old" })) });
    await until("the reload", async () => (await status()).services.length === 1);
    for (const { text } of await published()) assert.doesNotMatch(text, /shop|Slow|Store/);

    await postgres.start();
    await until("the page to be fresh", async () => !(await status()).stale);
  });
});
