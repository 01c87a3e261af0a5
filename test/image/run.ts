// `npm run test:image`: the image that build.ts made, under podman. It runs in a network namespace of its own, so the
// container keeps production's host names and ports, and reaches nothing but the servers that are started here.
import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { parse, parseAllDocuments } from "yaml";
import { packagePath } from "../../service/base/package-path.ts";
import { until } from "../support/basics.ts";
import { localCertificate } from "../support/certificates.ts";
import { cloneWithManifests, inputsOf, kustomize, objectOf } from "../support/kustomize.ts";
import { queryOnce, startPostgres } from "../support/postgres.ts";
import { runPulumi } from "../support/pulumi.ts";
import { startSesAccount } from "../support/ses-account.ts";
import { startSmtp } from "../support/smtp.ts";
import { startZoneServer, zoneOf } from "../support/zone-server.ts";
import { IMAGE, PODMAN, podman, run } from "./engine.ts";
import { CONFINED, fillVolume, startContainer } from "./pod.ts";

assert.deepEqual(Object.keys(networkInterfaces()), [], "run this with `npm run test:image`");
run("ip", "link", "set", "lo", "up");

const statusOf = async (path) => (await fetch(`http://127.0.0.1:8080${path}`)).status;

test("the image has no Pulumi, development tool or source, and its user is not root", () => {
  const inside = (script) => podman("run", "--rm", ...CONFINED, "--entrypoint=sh", IMAGE, "-c", script).split(/\s+/);
  const { devDependencies } = JSON.parse(readFileSync(packagePath("package.json"), "utf8"));
  const installed = inside("cd /app/node_modules && ls -d * @*/*");
  assert.deepEqual(
    installed.filter((name) => name in devDependencies),
    [],
  );
  assert.deepEqual(inside("id -u; ls /app; ls /app/dist"), [
    "1000",
    "bin",
    "dist",
    "examples",
    "node_modules",
    "package.json",
    "service",
  ]);
});

test("as the compose file has it, it keeps an embedded database on its volume, and backs that up", async (t) => {
  const { volumes, environment } = parse(readFileSync(packagePath("compose.yaml"), "utf8")).services.watchpost;
  const config = fillVolume(
    { files: { "tests.yaml": "tests: [{ name: up, checks: [{ type: succeed }] }]" }, mode: 0o644 },
    0,
  );
  podman("volume", "rm", "--force", "watchpost");
  const options = {
    flags: volumes.map((volume) => `--volume=${volume.replace("./config", config)}`),
    env: Object.fromEntries(Object.entries(environment).map(([key, value]) => [key, /:-(.*)}/.exec(value)[1]])),
  };
  const first = await startContainer(t, options);
  for (const path of ["/readyz", "/status", "/assets/style.css"]) assert.equal(await statusOf(path), 200, path);
  first.exec("watchpost", "silence", "up", "--for=1h", "--reason=kept");
  assert.equal(await first.stop(), 0);

  const second = await startContainer(t, options);
  assert.match(second.exec("sh", "-c", "watchpost backup - | gunzip"), /"table":"silences".*kept/);
  assert.equal(await second.stop(), 0);
});

test("ping needs no capability, but only the sysctl that the compose file and the Deployment set", () => {
  const RANGE = "net.ipv4.ping_group_range";
  const read = (path) => parseAllDocuments(readFileSync(packagePath(path), "utf8"))[0].toJS();
  const { sysctls, runAsUser, runAsGroup } = read("deploy/base/watchpost.yaml").spec.template.spec.securityContext;
  const checks = ["127.0.0.1", "::1"].map((host) => ({ type: "ping", host, expect: { lossPercent: 0 } }));
  const files = { "tests.yaml": JSON.stringify({ tests: [{ name: "gateway", checks }] }) };
  const volume = `--volume=${fillVolume({ files, mode: 0o644 }, 0)}:/etc/watchpost:ro`;
  function checkWith(range, ...flags) {
    // The container shares this process's namespace, so the setting is made here.
    writeFileSync(`/proc/sys/${RANGE.replaceAll(".", "/")}`, range);
    const command = ["run", "--rm", ...CONFINED, volume, ...flags, IMAGE, "check", "--config=/etc/watchpost"];
    return spawnSync("podman", [...PODMAN, ...command], { encoding: "utf8" });
  }
  assert.match(checkWith("1 0").stdout, /allow it with sysctl net.ipv4.ping_group_range="1000 1000"/);
  for (const { status, stdout, stderr } of [
    checkWith(read("compose.yaml").services.watchpost.sysctls[RANGE]),
    checkWith(sysctls.find(({ name }) => name === RANGE).value, `--user=${runAsUser}:${runAsGroup}`),
  ]) {
    assert.equal(status, 0, stdout + stderr);
  }
});

test("as production's pod it starts before its database, reloads its ConfigMap and mails over STARTTLS", async (t) => {
  const stack = await runPulumi({
    stack: "production",
    root: cloneWithManifests(),
    config: { alarmEmails: "admin@example.net" },
  });
  const objects = await kustomize(t, stack.root, "production");
  const pod = objectOf(objects, "Deployment", "watchpost").spec.template.spec;
  const [{ args, resources, volumeMounts, startupProbe, livenessProbe, readinessProbe }] = pod.containers;
  const { runAsUser, runAsGroup, fsGroup } = pod.securityContext;
  const { env, mounts } = inputsOf(objects, pod);
  const [config, secrets] = ["/etc/watchpost", "/run/watchpost/secrets/aws"].map((wanted) =>
    mounts.find(({ path }) => path === wanted),
  );
  const { SES_SMTP_HOST, SES_SMTP_PORT, "SES_USERNAME.secret": user, "SES_PASSWORD.secret": pass } = secrets.files;

  const { ca, ...tls } = localCertificate({ hosts: [SES_SMTP_HOST] });
  const smtp = await startSmtp(t, { tls, credentials: { user, pass }, port: Number(SES_SMTP_PORT) });
  const [ses, zone] = [await startSesAccount(t), await startZoneServer(t, zoneOf(stack))];
  ses.verified[stack.outputs.domain] = true;
  ses.subscriptions["admin@example.net"] = "arn:aws:sns:confirmed";
  const database = new URL(env.DATABASE_URL);
  const postgres = await startPostgres({ port: Number(database.port) });
  t.after(() => postgres.close());
  const admin = await postgres.createDatabase();
  await queryOnce(admin, `CREATE ROLE ${database.username} LOGIN PASSWORD '${database.password}'`);
  await queryOnce(admin, `CREATE DATABASE ${database.pathname.slice(1)} OWNER ${database.username}`);
  await postgres.stop();

  const withChecks = (...checks) => {
    const tests = [{ name: "mail-path", every: "1s", checks, actions: ["oncall"] }];
    return { ...config, files: { ...config.files, "tests.yaml": JSON.stringify({ tests }) } };
  };
  const dirs = mounts.map((mount) => fillVolume(mount === config ? withChecks({ type: "succeed" }) : mount, fsGroup));
  const service = await startContainer(t, {
    args,
    env: { ...env, AWS_ENDPOINT_URL: ses.url, NODE_EXTRA_CA_CERTS: "/etc/test-ca.pem" },
    flags: [
      `--user=${runAsUser}:${runAsGroup}`,
      `--memory=${resources.limits.memory.replace("Mi", "m")}`,
      ...volumeMounts.map(
        ({ mountPath, readOnly }, index) => `--volume=${dirs[index]}:${mountPath}${readOnly ? ":ro" : ""}`,
      ),
      `--volume=${join(fillVolume({ files: { ca }, mode: 0o644 }, 0), "ca")}:/etc/test-ca.pem:ro`,
      ...[SES_SMTP_HOST, database.hostname].map((host) => `--add-host=${host}:127.0.0.1`),
    ],
  });
  const limit = service.exec(
    "sh",
    "-c",
    "cat /sys/fs/cgroup/memory.max /sys/fs/cgroup/memory/memory.limit_in_bytes 2>&- || true",
  );
  assert.equal(Number(limit), parseInt(resources.limits.memory) * 2 ** 20);
  const probes = () =>
    Promise.all([startupProbe, livenessProbe, readinessProbe].map(({ httpGet }) => statusOf(httpGet.path)));
  assert.deepEqual(await probes(), [200, 200, 503]);
  await postgres.start();
  await until("readiness", async () => (await probes()).every((status) => status === 200));

  const doctor = [
    "watchpost",
    "doctor",
    `--resolver=${zone.address}`,
    ...args.filter((arg) => /^--(config|secrets)=/.test(arg)),
  ];
  const { stdout } = await promisify(execFile)("podman", [...PODMAN, "exec", service.name, ...doctor]).catch(
    (error) => error,
  );
  // The manifests alert by mail alone, and the doctor is right to say so.
  assert.match(stdout, /^warn +routes +all routes share one transport/m, stdout);
  assert.match(stdout, / 0 failed, 1 to look into/, stdout);

  zone.records[`MX ${stack.outputs.mailFromDomain}`] = [];
  fillVolume(
    withChecks({ type: "mail-auth", resolver: zone.address }, { type: "ses-account" }),
    fsGroup,
    dirs[mounts.indexOf(config)],
  );
  const alert = await until(
    () => `an alert; the log:\n${service.log}`,
    () => smtp.messages.find(({ subject }) => subject.includes("mail-path")),
  );
  assert.match(alert.text, /has no MX record/);
  assert.deepEqual([alert.secure, alert.envelope], [true, { from: stack.outputs.fromAddress, to: [env.ALERT_TO] }]);
  assert.equal(await service.stop(), 0);
});
