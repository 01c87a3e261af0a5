// `npm run test:image`: the Dockerfile's steps, then the result as production's pod, through to an alert.
// It installs packages and needs root to change users, so `npm test` leaves it out.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { until } from "../support/basics.ts";
import { cloneWithManifests, inputsOf, kustomize, objectOf } from "../support/kustomize.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { runPulumi } from "../support/pulumi.ts";
import { startSesAccount } from "../support/ses-account.ts";
import { startSmtp } from "../support/smtp.ts";
import { startZoneServer, zoneOf } from "../support/zone-server.ts";
import { buildImage } from "./dockerfile.ts";
import { mount, start } from "./pod.ts";

assert.equal(process.getuid(), 0, "run this as root: it starts the image as another user");
const image = await buildImage(fileURLToPath(new URL("../..", import.meta.url)));
const [uid, gid] = image.user.split(":").map(Number);

const urlOf = async (cli) => (await cli.prints(/"url":"(http:[^"]+)".*Watchpost is running/))[1];
const statusOf = async (url) => (await fetch(url)).status;

test("the image has no Pulumi, development tool or source, and its user is not root", () => {
  const app = join(image.root, "app");
  const { devDependencies } = JSON.parse(readFileSync(join(app, "package.json"), "utf8"));
  const installed = Object.keys(devDependencies).filter((name) => existsSync(join(app, "node_modules", name)));
  assert.deepEqual(installed, []);
  assert.deepEqual(readdirSync(app).sort(), ["bin", "dist", "examples", "node_modules", "package.json"]);
  assert.deepEqual(readdirSync(join(app, "dist")), ["service"]);
  assert.ok(uid > 0);
});

test("with its own command it runs on the embedded database", async (t) => {
  const files = { "tests.json": JSON.stringify({ tests: [{ name: "up", checks: [{ type: "succeed" }] }] }) };
  const args = image.cmd.map((arg) => arg.replace("/etc/watchpost", "/etc/alone"));
  mount(image, { path: "/etc/alone", files, mode: 0o644 }, gid);
  const cli = start(t, image, { args, env: {}, uid, gid });
  const url = await urlOf(cli);
  for (const path of ["/readyz", "/status", "/assets/style.css"]) assert.equal(await statusOf(url + path), 200, path);
  assert.equal(statSync(join(image.root, image.workdir, "data/postgres/cluster")).uid, uid);
  assert.equal(await cli.stop(), 0);
});

test("as production's pod it starts before its database, reloads its ConfigMap and sends an alert", async (t) => {
  const stack = await runPulumi({ stack: "production", root: cloneWithManifests() });
  const objects = await kustomize(t, stack.root, "production");
  const pod = objectOf(objects, "Deployment", "watchpost").spec.template.spec;
  const [{ args, startupProbe, livenessProbe, readinessProbe }] = pod.containers;
  const { runAsUser, runAsGroup, fsGroup } = pod.securityContext;
  const { env, mounts } = inputsOf(objects, pod);
  const [config, secrets] = ["/etc/watchpost", "/run/watchpost/secrets/aws"].map((wanted) =>
    mounts.find(({ path }) => path === wanted),
  );
  const exec = (...words) => start(t, image, { args: words, env, uid: runAsUser, gid: runAsGroup });

  // Everything outside the pod is on loopback.
  const credentials = { user: secrets.files["SES_USERNAME.secret"], pass: secrets.files["SES_PASSWORD.secret"] };
  const smtp = await startSmtp(t, { credentials });
  const ses = await startSesAccount(t);
  const zone = await startZoneServer(t, zoneOf(stack));
  const postgres = await startPostgres();
  t.after(() => postgres.close());
  ses.verified[stack.outputs.domain] = true;
  env.AWS_ENDPOINT_URL = ses.url;
  env.DATABASE_URL = await recreate(env.DATABASE_URL, postgres);
  const { SQS_QUEUE_URL: _, ...withoutQueue } = secrets.files;
  mount(
    image,
    { ...secrets, files: { ...withoutQueue, SES_SMTP_HOST: "127.0.0.1", SES_SMTP_PORT: String(smtp.port) } },
    fsGroup,
  );
  const mountTests = (...checks) => {
    const tests = [{ name: "mail-path", every: "1s", checks, actions: ["oncall"] }];
    const files = { "actions.yaml": config.files["actions.yaml"], "tests.yaml": JSON.stringify({ tests }) };
    mount(image, { ...config, files }, fsGroup);
  };
  mountTests({ type: "succeed" });

  await postgres.stop();
  const service = exec(...args);
  const url = await urlOf(service);
  const probes = () =>
    Promise.all([startupProbe, livenessProbe, readinessProbe].map(({ httpGet }) => statusOf(url + httpGet.path)));
  assert.deepEqual(await probes(), [200, 200, 503]);
  await postgres.start();
  await until("readiness", async () => (await probes()).every((status) => status === 200));

  const doctor = exec(
    "doctor",
    `--resolver=${zone.address}`,
    ...args.filter((arg) => /^--(config|secrets)=/.test(arg)),
  );
  assert.equal(await doctor.exited, 0, doctor.stdout + doctor.stderr);
  assert.match(doctor.stdout, / 0 failed, 0 to look into/);

  zone.records[`MX ${stack.outputs.mailFromDomain}`] = [];
  mountTests({ type: "mail-auth", resolver: zone.address }, { type: "ses-account" });
  const alert = await until(
    () => `an alert; the log:\n${service.stdout}`,
    () => smtp.messages.find(({ subject }) => subject.includes("mail-path")),
  );
  assert.match(alert.text, /has no MX record/);
  assert.deepEqual(alert.envelope, { from: stack.outputs.fromAddress, to: [env.ALERT_TO] });
  assert.equal(await service.stop(), 0);
});

/** The user, password and database of `url` on the test's server. Gives the URL for them there. */
async function recreate(url, postgres) {
  const moved = Object.assign(new URL(url), { host: `127.0.0.1:${postgres.port}` });
  const admin = await postgres.createDatabase();
  await queryOnce(admin, `CREATE ROLE ${moved.username} LOGIN PASSWORD '${moved.password}'`);
  await queryOnce(admin, `CREATE DATABASE ${moved.pathname.slice(1)} OWNER ${moved.username}`);
  return moved.href;
}
