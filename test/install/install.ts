// Installs the package outside the checkout, as a user does, on the Node that runs npm. It needs the npm registry, so
// it is not part of `npm test`. With INSTALL_FROM=git it installs the last commit instead of a tarball.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { packagePath } from "../../service/base/package-path.ts";
import { scratchDir } from "../support/basics.ts";
import { mailEnv, quickEmail, quickTest, startTarget, startWatchpost } from "../support/service.ts";
import { startSmtp } from "../support/smtp.ts";

const node = process.env.npm_node_execpath;
assert.ok(node, "run this as: npm run test:install");

const project = scratchDir({ "package.json": '{ "type": "module", "private": true }' });
const outsideNpm = Object.entries(process.env).filter(([name]) => !/^(npm_|NODE_TEST)/.test(name));
const env = { ...Object.fromEntries(outsideNpm), PATH: `${dirname(node)}:${process.env.PATH}` };
const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, env, encoding: "utf8" });

function packed() {
  const tarball = run(packagePath("."), "npm", "pack", "--silent", "--pack-destination", project);
  return join(project, tarball.trim().split("\n").at(-1));
}

const source = process.env.INSTALL_FROM === "git" ? `git+file://${packagePath(".")}` : packed();
run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "--loglevel=error", source);
const installed = (name) => join(project, "node_modules", name);

test("the install brings no Pulumi package and no test tool", () => {
  assert.deepEqual(
    ["@pulumi", "typescript", "node", "oxlint", "fauxqs"].filter((name) => existsSync(installed(name))),
    [],
  );
});

test(`watchpost run alerts and serves its pages on Node ${run(project, node, "--version").trim()}`, async (t) => {
  const [target, smtp] = [await startTarget(t), await startSmtp(t)];
  target.broken.add("shop");
  const config = { tests: [quickTest(target, "shop")], actions: [quickEmail()] };
  const service = await startWatchpost(t, {
    config,
    node,
    main: installed(".bin/watchpost"),
    cwd: project,
    env: mailEnv(smtp),
  });
  const [alert] = await smtp.received(1);
  assert.match(alert.subject, /shop/);
  const overview = await (await fetch(service.url)).text();
  const assets = [...overview.matchAll(/(?:href|src)="([^"]*\/assets\/[^"]+)"/g)].map(([, path]) => path);
  assert.notEqual(assets.length, 0);
  for (const path of [...assets, "/metrics"]) assert.equal(await service.status(path), 200, path);
  assert.equal(await service.stop(), 0);
  assert.match(run(project, installed(".bin/watchpost"), "--help"), /doctor/);
});

test("watchpost/bounce and watchpost/infra import, with their types", () => {
  // What a Pulumi project has of its own.
  mkdirSync(installed("@types"), { recursive: true });
  for (const name of ["@pulumi", "@types/node"]) {
    if (!existsSync(installed(name))) symlinkSync(packagePath(`node_modules/${name}`), installed(name));
  }
  writeFileSync(
    join(project, "use.ts"),
    `import { classifyReason } from "watchpost/bounce";
     import { MailIdentity } from "watchpost/infra";
     const reason: string = classifyReason({ status: "5.1.1", diagnostic: "no such user" }).reason;
     // @ts-expect-error Passes only if the arguments have a type.
     export const wrong = () => new MailIdentity("mail", { domain: 42 });
     console.log(reason, MailIdentity.name);`,
  );
  const tsc = packagePath("node_modules/typescript/bin/tsc");
  run(
    project,
    process.execPath,
    tsc,
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    "--types",
    "node",
    "use.ts",
  );
  assert.equal(run(project, process.execPath, "use.js").trim(), "userunknown MailIdentity");
});
