// Runs this release against DATABASE_URL, and keeps what it stored as <version>.sql. See CONTRIBUTING.md.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import { packagePath } from "../../service/base/package-path.ts";
import { runCli } from "../support/cli.ts";
import { mailEnv, startTarget, startWatchpost } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";
import { sceneConfig } from "./scene.ts";

const { DATABASE_URL } = process.env;
const { version } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));

test(`write the fixture of ${version}`, async (t) => {
  assert.ok(DATABASE_URL, "set DATABASE_URL to an empty database");
  const [target, smtp] = [await startTarget(t), await startSmtp(t)];
  const service = await startWatchpost(t, {
    config: sceneConfig(target, "1h"),
    env: { DATABASE_URL, ...mailEnv(smtp) },
  });
  const watchpost = async (...args) => assert.equal((await runCli([...args, "--url", service.url])).code, 0);

  target.broken.add("recovered");
  await smtp.received(1);
  target.broken.clear();
  await smtp.received(2);
  target.broken.add("told").add("waiting");
  await smtp.received(3);
  assert.equal(await service.status("/ping/fixture-ping-token"), 200);
  await watchpost("ack", "told", "--by", "operator");
  await watchpost("silence", "steady", "--for", "1h", "--by", "operator");
  await watchpost("notice", "post", "Orders are slow", "--text", "We are looking into it.", "--by", "operator");
  await watchpost("suppressions", "add", "gone@example.com");
  await service.stop();

  const dump = execFileSync("pg_dump", ["--inserts", "--no-owner", "--no-privileges", DATABASE_URL], {
    encoding: "utf8",
  });
  const statements = dump.split("\n").filter((line) => line && !/^(--|\\)/.test(line));
  writeFileSync(packagePath(`test/upgrade/${version}.sql`), `${statements.join("\n")}\n`, { flag: "wx" });
});
