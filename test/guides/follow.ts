// `npm run test:guides`: follows the guides as a reader would, word for word. It runs in network and mount namespaces of
// its own, where the hosts and ports that they name are the servers that are started here.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { globSync } from "node:fs";
import { createServer } from "node:https";
import { networkInterfaces } from "node:os";
import { basename, join } from "node:path";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { packagePath } from "../../service/base/package-path.ts";
import { scratchDir, until } from "../support/basics.ts";
import { localCertificate } from "../support/certificates.ts";
import { startSmtp } from "../support/smtp.ts";
import { startZoneServer } from "../support/zone-server.ts";
import { Reader, stepsOf } from "./reader.ts";

const HOSTS = ["shop.example.com", "mail.example.com", "hooks.slack.com", "ntfy.sh"];
const tls = localCertificate({ hosts: HOSTS });
const etc = scratchDir({
  hosts: `127.0.0.1 localhost ${HOSTS.join(" ")}\n`,
  "resolv.conf": "nameserver 127.0.0.1\n",
  "ca.pem": tls.ca,
});

assert.deepEqual(Object.keys(networkInterfaces()), [], "run this with `npm run test:guides`");
execFileSync("ip", ["link", "set", "lo", "up"]);
for (const file of ["hosts", "resolv.conf"]) execFileSync("mount", ["--bind", join(etc, file), `/etc/${file}`]);

/** Answers as the shop, Slack and ntfy, and gives what was posted, by host. */
async function startSites(t) {
  const posted = Object.fromEntries(HOSTS.map((host) => [host, []]));
  const server = createServer(tls, async (request, response) => {
    const { host } = request.headers;
    if (request.method === "POST") posted[host].push(await text(request));
    response.writeHead(request.url === "/missing" ? 404 : 200).end(host === "ntfy.sh" ? '{"id":"1"}' : "ok");
  });
  await once(server.listen(443, "127.0.0.1"), "listening");
  t.after(() => server.close());
  return posted;
}

const followed = new Set();

function readerOf(t) {
  const reader = new Reader(t, { NODE_EXTRA_CA_CERTS: join(etc, "ca.pem") });
  return { reader, follow: (guide) => (followed.add(guide), reader.follow(guide)) };
}

test("a newcomer gets from the first monitor to a status page", async (t) => {
  const posted = await startSites(t);
  const smtp = await startSmtp(t, { tls, port: 587, credentials: { user: "watchpost", pass: "password" } });
  await startZoneServer(t, {}, 53);
  const { reader, follow } = readerOf(t);

  assert.match(await follow("first-monitor"), /DOWN +drill.*\n +told: ops@example.com/);
  assert.match(smtp.messages.map(({ subject }) => subject).join("\n"), /test.*\n\[DOWN\] drill/i);
  await until("the end of the drill", async () => (await reader.run("npx watchpost status")).code === 0);

  await reader.stopService();
  await follow("alerts");
  assert.deepEqual([posted["hooks.slack.com"].length, posted["ntfy.sh"].length], [1, 1]);

  await follow("status-page");
  const page = await (await fetch("http://127.0.0.1:8080/status")).text();
  for (const shown of ["Example status", "Orders API", "Orders work again."]) assert.ok(page.includes(shown), shown);

  assert.match(await follow("no-alert"), / 0 failed/);
});

test("a user of Gatus moves", async (t) => {
  const posted = await startSites(t);
  assert.match(await readerOf(t).follow("moving"), /^ok +shop/m);
  assert.equal(posted["hooks.slack.com"].length, 1);
});

test("no guide has a step that was not followed", () => {
  const guides = globSync(packagePath("docs/guides/*.md")).map((path) => basename(path, ".md"));
  assert.deepEqual(new Set(guides.filter((guide) => stepsOf(guide).length > 0)), followed);
});
