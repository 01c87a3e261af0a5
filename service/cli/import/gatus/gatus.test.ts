import assert from "node:assert/strict";
import { readdirSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { listen, scratchDir } from "../../../../test/support/basics.ts";
import { runCli } from "../../../../test/support/cli.ts";
import { imported, startTarget } from "../../../../test/support/import.ts";
import { runTest } from "../../../checks/run-test.ts";
import { finish } from "../finish.ts";
import { importGatus } from "./gatus.ts";

const from = (source, env) => {
  const text = typeof source === "string" ? source : JSON.stringify(source);
  return imported(importGatus(join(scratchDir({ "config.yaml": text }), "config.yaml")), env);
};
const statusOf = async (entry) => (await runTest({ ...entry, timeout: 30_000 }, {})).status;

test("the request is the same, variables stay, and secrets are in private files", async (t) => {
  const target = await startTarget(t);
  const { named, file, dir, summary } = await from(
    `
endpoints:
  - name: search
    url: http://ops:in-the-url@$HOST/find?api_key=in-the-query&page=1
    body: '{"who": "[ENDPOINT_NAME]", "password": "in-the-body"}'
    headers: { X-Version: 1.10, X-Token: in-a-header, X-Tenant: \${TENANT} }
    client: { ignore-redirect: true, timeout: 1m30s }
    conditions: ["[STATUS] < 400"]
  - { name: graph, url: "http://$HOST", method: POST, graphql: true, body: '{ a(b: "c") }', conditions: ["[STATUS] == 200"] }
`,
    { HOST: `127.0.0.1:${target.port}`, TENANT: "blue" },
  );
  target.answer = 302;
  assert.equal(await statusOf(named("search")), "pass");
  const { method, url, headers, body } = target.request;
  assert.deepEqual(
    [method, url, headers["x-version"], headers["x-token"], headers["x-tenant"], atob(headers.authorization.slice(6))],
    ["GET", "/find?api_key=in-the-query&page=1", "1.10", "in-a-header", "blue", "ops:in-the-url"],
  );
  assert.deepEqual([body, named("search").timeout], ['{"who": "search", "password": "in-the-body"}', 90_000]);
  target.answer = 200;
  await statusOf(named("graph"));
  assert.deepEqual(JSON.parse(target.request.body), { query: '{ a(b: "c") }' });

  assert.doesNotMatch(file + summary, /in-the-|in-a-/);
  assert.match(summary, /Set these variables: HOST, TENANT/);
  const modes = readdirSync(join(dir, "secrets")).map((name) => statSync(join(dir, "secrets", name)).mode & 0o777);
  assert.deepEqual(modes, Array(5).fill(0o600));
});

test("each kind of endpoint finds its check", async (t) => {
  const server = createServer((socket) => socket.on("error", () => {}).end("SSH-2.0-test\r\n"));
  const address = `127.0.0.1:${await listen(t, server)}`;
  const up = "[CONNECTED] == true";
  const days = "[CERTIFICATE_EXPIRATION] > 48h";
  const oauth2 = { "token-url": "https://a.example", "client-id": "a", "client-secret": "hush", scopes: ["r"] };
  const cases = [
    ["tcp", `ssh://${address}`, [up, "[STATUS] == 0"]],
    ["tcp", `tcp://${address}`, ["[BODY] == pat(220*)"]],
    ["udp", "udp://[::1]:53", [up], { body: "hello" }],
    ["udp", "udp://a.example:53", [up]],
    ["ping", "icmp://::1", [up, "[RESPONSE_TIME] < 50"], { client: { network: "ip6" } }],
    ["tls", "starttls://a.example:587", [up, days]],
    ["tcp,tls", "tls://a.example:6379", ["[BODY] == +PONG", days], { body: "PING\r\n" }],
    ["websocket", "wss://a.example", ["[BODY].ok == true"], { body: "status" }],
    ["grpc", "grpcs://a.example:443", [up, "[BODY].status == SERVING"], { client: { insecure: true } }],
    ["domain", "https://www.example.org", ["[DOMAIN_EXPIRATION] > 720h"]],
    ["http,dns,domain", "https://example.org", [days, "[IP] == pat(192.*)", "[DOMAIN_EXPIRATION] > 720h"]],
    ["http", "https://a.example", [up], { client: { oauth2 } }],
    ["dns", "192.0.2.1", ["[BODY] == mx.a.example."], { dns: { "query-name": "a.example.", "query-type": "MX" } }],
    ["ssh", "ssh://a.example", ["[STATUS] == 0"], { ssh: { username: "u", password: "p" }, body: '{"command":"id"}' }],
  ];
  const endpoints = cases.map(([, url, conditions, more], index) => ({ name: `t${index}`, url, conditions, ...more }));
  const { tests, summary } = await from({ endpoints });
  assert.deepEqual(summary.match(/(Weaker|Left out|Not carried over:).*/g), [
    "Weaker: [BODY] == mx.a.example.: any one record may meet this; Gatus looked only at the last.",
  ]);
  assert.deepEqual(
    tests.map(({ checks }) => checks.map(({ type }) => type).join()),
    cases.map(([types]) => types),
  );
  assert.deepEqual([await statusOf(tests[0]), await statusOf(tests[1])], ["pass", "fail"]);
  const meets = (answers) => tests[12].checks[0].expect.answers.matcher.match(answers).length === 0;
  assert.deepEqual([meets(["10 mx.a.example"]), meets(["10 old-mx.a.example"])], [true, false]);
});

test("a suite's steps use its context and what they store", async (t) => {
  const target = await startTarget(t);
  const { tests } = await from(`
suites:
  - name: order
    context: { shop: { price: "9.50" } }
    endpoints:
      - { name: make, url: "${target.url}", conditions: ["[BODY].price == [CONTEXT].shop.price"], store: { id: "[BODY].id" } }
      - name: drop
        url: ${target.url}/orders/[CONTEXT].id
        method: DELETE
        always-run: true
        conditions: ["[BODY].id == [CONTEXT].id"]
`);
  target.answer = { id: 7, price: "9.50" };
  assert.deepEqual(
    [await statusOf(tests[0]), target.request.method, target.request.url],
    ["pass", "DELETE", "/orders/7"],
  );
  target.answer = { id: 7, price: "1.00" };
  assert.deepEqual([await statusOf(tests[0]), tests[0].every, tests[0].timeout], ["fail", 600_000, 20_000]);
});

test("a step that is no HTTP request becomes a check, unless it needs a stored value", async (t) => {
  const target = await startTarget(t);
  const web = { name: "web", url: target.url, conditions: ["[STATUS] == 200"], store: { port: "[BODY].port" } };
  const port = (number) => ({ name: "port", url: `tcp://127.0.0.1:${number}`, conditions: ["[CONNECTED] == true"] });
  const { tests, tells } = await from({
    suites: [
      { name: "mixed", context: { known: target.port }, endpoints: [port("[CONTEXT].known"), web] },
      { name: "chained", endpoints: [web, port("[CONTEXT].port")] },
    ],
  });
  target.answer = { port: 1 };
  assert.deepEqual(
    [tests.map(({ checks }) => checks.map(({ type }) => type)), await statusOf(tests[0])],
    [[["steps", "tcp"]], "pass"],
  );
  assert.ok(tells("The step port now runs at the same time") && tells("its step port stores or uses a value"));
});

test("what Watchpost can express is written, and not listed as lost", async () => {
  const { named, file, summary } = await from(`
alerting:
  telegram: { token: "1:abc", id: 5, client: { proxy-url: "http://proxy.example:3128" } }
shared:
  web: &web { url: "https://a.example", alerts: [{ type: telegram }] }
endpoints:
  - <<: *web
    name: site
    client: { dns-resolver: "udp://192.0.2.1:5353", network: ip6, tls: { renegotiation: once } }
    conditions: ["[STATUS] == pat(2*)", "[STATUS] == 204", "[IP] != pat(fd*)"]
  - { <<: *web, name: live, url: "wss://a.example", body: hello, conditions: ["[CONNECTED] == true"] }
`);
  assert.doesNotMatch(summary, /Not carried over:|sent no alerts/);
  const { record, resolver } = named("site").checks[1];
  assert.deepEqual([record, resolver], ["AAAA", { host: "192.0.2.1", port: 5353 }]);
  assert.equal(named("live").checks[0].request.headers.origin, "http://localhost/");
  assert.match(file, /status: 204 [^]*proxy: http:\/\/proxy.example:3128/);
});

test("all that is lost is listed and marked, and the rest still loads", async () => {
  const url = "https://a.example";
  const window = { start: "01:00", duration: "1h" };
  const tls = { "certificate-file": "/none/a.crt", "private-key-file": "/none/a.key" };
  const { tests, maintenance, tells } = await from({
    alerting: {
      pigeon: { loft: "x" },
      line: { "channel-access-token": "x", "user-ids": [] },
      discord: { "webhook-url": url, client: { timeout: "1h", "proxy-url": "socks5://a.example" } },
    },
    security: { basic: { username: "a" } },
    metrics: true,
    endpoints: [
      { name: "odd", url, conditions: ["[HEADERS].a == b", "[STATUS]==200"], client: { tunnel: "t" }, novel: 1 },
      { name: "texts", url, conditions: ["[STATUS] == 200"], alerts: [{ type: "pigeon" }, { type: "slack" }] },
      { name: "live", url: "wss://a.example", enabled: false, ui: { "hide-url": true }, client: { tls } },
      { name: "sctp", url: "sctp://a.example:1", conditions: [] },
      { name: "closed", url: "tcp://a.example:1", conditions: ["[CONNECTED] == false"] },
      { name: "port", url: "tcp://a.example:70000", conditions: [], "maintenance-windows": [window] },
    ],
  });
  assert.deepEqual(
    [tests.map((each) => `${each.name} ${each.public}`), maintenance],
    [["odd false", "texts false", "live false"], []],
  );
  for (const words of [
    "Weaker: the condition [HEADERS].a == b is not checked",
    "Weaker: the condition [STATUS]==200 is not checked",
    "Not carried over: novel.",
    "Weaker: connects directly, as client.tunnel is not carried over",
    "A target that cannot be reached always fails",
    "Requests have Watchpost's User-Agent",
    'nobody is told when this test fails, as its action "pigeon" could not be imported. To be told, define an action',
    'The test "odd" sent no alerts in Gatus, and will send none here',
    "Weaker: the handshake is enough",
    "/metrics has other names",
    "it has no user-ids",
    "Not carried over: client.timeout, client.proxy-url.",
    "the dashboard and alerts do",
    'Add to its tls: cert: "${file:/none/a.crt}"',
    "alerting.slack is not set",
    "no check for sctp://",
    "as [CONNECTED] == false asks",
    "port: must be at most 65535",
    "it covers no test that was imported",
    "security is not carried over",
  ]) {
    assert.ok(tells(words), words);
  }
});

test("names, secret files and notes say only what is so, and what is left out can be rebuilt", async () => {
  const usual = { url: "https://a.example", conditions: ["[STATUS] == 200"], headers: { "X-Token": "hidden" } };
  const override = { "webhook-url": "https://chat.example/other" };
  const { actions, named, file, summary } = await from(
    {
      alerting: {
        slack: { "webhook-url": "https://chat.example/all" },
        email: { from: "a@example.com", host: "a.example", port: 25, to: "$TO", client: { insecure: false } },
      },
      endpoints: [
        { ...usual, name: "a", alerts: [{ type: "slack", "provider-override": override }] },
        { ...usual, name: "b", alerts: [{ type: "slack" }, { type: "slack", "send-on-resolved": true }] },
        { name: "c", url: "sctp://u:hidden@c.example:1", conditions: ["[BODY].a == pat(x*)"] },
      ],
    },
    { TO: '"Ops, all" <b@example.com>, c@example.com,' },
  );
  assert.deepEqual(
    actions.map(({ name }) => name),
    ["slack-override", "slack", "slack (with recoveries)", "email"],
  );
  assert.deepEqual(named("email").to, [
    { name: "Ops, all", address: "b@example.com" },
    { name: "", address: "c@example.com" },
  ]);
  assert.match(file, /secrets\/a-x-token[^]*secrets\/b-x-token/);
  assert.match(file, /# .*sctp:.*@c.example:1[^]*\[BODY\].a == pat\(x\*\)/);
  assert.doesNotMatch(file, /hidden/);
  assert.doesNotMatch(summary, /Not carried over:|pat\(\)|cannot be reached/);
});

test("a variable may hold the whole address", async () => {
  const conditions = ["[STATUS] == 200", "[DOMAIN_EXPIRATION] > 720h", "[IP] == 192.0.2.1"];
  const endpoints = [{ name: "a", url: "${BASE}/health", conditions }];
  const { tests, tells } = await from({ endpoints }, { BASE: "https://www.example.org:8443" });
  assert.equal(tests[0].checks[1].name, "www.example.org");
  assert.ok(tells("Weaker: the condition [IP] == 192.0.2.1 is not checked"));
});

test("secrets in queries and commands leave the file, and what only looks like one stays", async () => {
  const commands = [
    "mysqladmin -uroot -phush1 ping",
    "redis-cli -p 6379 -a 'hush hush2' ping",
    "curl -u ops:hush3 localhost && mkdir -p /plain",
    "tool --api-token hush4 --level plain",
  ];
  const queries = ["code=hush5aB==&p=2", "u=ops&p=hush-6&code=404"];
  const ssh = { url: "ssh://a.example", ssh: { username: "u", password: "$WORD" } };
  const endpoints = [
    ...commands.map((command) => ({ ...ssh, body: JSON.stringify({ command }) })),
    ...queries.map((query) => ({ url: `https://a.example/?${query}` })),
  ].map((endpoint, index) => ({ name: `t${index}`, ...endpoint }));
  const { tests, file, summary } = await from({ endpoints }, { WORD: "a-word" });
  assert.doesNotMatch(file, /hush/);
  assert.match(file, /-p 6379[^]*-p \/plain[^]*--level plain[^]*&p=2[^]*&code=404/);
  assert.deepEqual(
    tests.slice(0, 4).map(({ checks }) => checks[0].commands[0].command),
    commands,
  );
  assert.match(summary, /Look over the file before you commit it/);
});

test("the command merges a directory, and overwrites nothing", async () => {
  const endpoint = (name) =>
    `endpoints: [{ name: ${name}, url: "https://a.example", conditions: ["[STATUS] == 200"] }]`;
  const source = scratchDir({
    "a.yaml": `\ufeff${endpoint("a")}`,
    "deep/b.yml": `apiVersion: v1\nkind: ConfigMap\ndata:\n  config.yaml: |\n    ${endpoint("b")}\n`,
    "compose.yaml": "services: { gatus: { image: gatus } }",
  });
  const out = join(scratchDir(), "new/config");
  const { code, stdout, stderr } = await runCli(["import", "gatus", source, "--out", out]);
  assert.deepEqual([code, stderr], [0, ""]);
  assert.match(stdout, /: 2 tests, [^]*compose.yaml is skipped/);
  const backup = join(scratchDir({ "backup.json": '{"monitorList": []}' }), "backup.json");
  assert.match((await runCli(["import", "gatus", backup])).stderr, /is from Uptime Kuma; run: watchpost import kuma /);
  await assert.rejects(finish(importGatus(source), out), /watchpost.yaml exists. Nothing has been written/);
  assert.throws(
    () => importGatus(join(source, "compose.yaml")),
    /holds no Gatus config: give the config that the Compose/,
  );
  assert.throws(() => importGatus(scratchDir({ "a.yaml": "a: 1\nb: [" })), /a.yaml:\d+:\d+: a closing \]/);
});
