import assert from "node:assert/strict";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { loadConfig } from "../../service/config/load.ts";
import { readMailSettings } from "../../service/mail/settings.ts";
import { needs, scratchDir } from "../support/basics.ts";
import { cloneWithManifests, inputsOf, kustomize, objectOf } from "../support/kustomize.ts";
import { checkReferences, fieldFaults, validateValues } from "../support/manifest-faults.ts";
import { runPulumi } from "../support/pulumi.ts";

const podOf = (objects, kind = "Deployment", name = "watchpost") => objectOf(objects, kind, name).spec.template.spec;
const databasePodOf = (objects) => podOf(objects, "StatefulSet", "watchpost-postgres");
const edited = (objects, from, to) => JSON.parse(JSON.stringify(objects).replace(from, to));

describe("deploy/", needs("kubectl"), () => {
  const root = cloneWithManifests();
  const build = (overlay) => kustomize({ after }, root, overlay);
  const built = {};

  before(async () => {
    built.local = await build("local");
    await Promise.all(["staging", "production"].map((stack) => runPulumi({ stack, root })));
    built.staging = await build("staging");
    built.production = await build("production");

    const docs = readFileSync(new URL("../../docs/reference/kubernetes.md", import.meta.url), "utf8");
    const overlay = join(root, "deploy/production");
    appendFileSync(join(overlay, "kustomization.yaml"), /```yaml\n(components:.*?)```/s.exec(docs)[1]);
    writeFileSync(join(overlay, "DATABASE_URL.secret"), "postgres://watchpost:pw@db.example.com/watchpost\n");
    writeFileSync(join(overlay, "ca.pem"), "a CA");
    built.managed = await build("production");

    const staging = join(root, "deploy/staging/kustomization.yaml");
    const plain = readFileSync(staging, "utf8");
    writeFileSync(join(root, "deploy/staging/address.yaml"), /```yaml\n(apiVersion:.*?)```/s.exec(docs)[1]);
    writeFileSync(staging, `${plain.replace("resources:", "$&\n  - address.yaml")}components: [../ingress]\n`);
    built.published = await build("staging");
    writeFileSync(staging, plain);
  });

  test("every field is one that Kubernetes knows, and a misspelt one would be noticed", async () => {
    const all = Object.values(built).flat();
    const misspelt = edited(
      objectOf(built.local, "Deployment", "watchpost"),
      "readOnlyRootFilesystem",
      "readOnlyRootFileSystem",
    );
    const faults = fieldFaults([...all, misspelt]);
    assert.equal(faults.length, 1, faults.join("\n"));
    assert.match(faults[0], /readOnlyRootFileSystem/);
    await validateValues(all);
    await assert.rejects(validateValues(edited(built.local, "512Mi", "512MB")));
  });

  test("every reference leads somewhere, and a dangling one would be noticed", () => {
    for (const objects of Object.values(built)) checkReferences(objects);
    const breakages = [
      [/"secretName":"[^"]+"/, '"secretName":"watchpost-aws"', /Secret watchpost-aws, which is not there/],
      [/"configMapRef":\{"name":"/, "$&x", /ConfigMap xwatchpost-env/],
      ['"key":"WATCHPOST_TOKEN"', '"key":"TOKEN"', /key TOKEN/],
      ['"targetPort":"http"', '"targetPort":"web"', /no port web/],
    ];
    for (const [from, to, error] of breakages)
      assert.throws(() => checkReferences(edited(built.staging, from, to)), error);
  });

  test("each overlay gives the service a valid config, mail settings, and hosts that it deploys", async () => {
    for (const overlay of ["local", "staging", "production"]) {
      const objects = built[overlay];
      const { env, mounts } = inputsOf(objects, podOf(objects));
      const [configDir, secretsDir] = ["/etc/watchpost", "/run/watchpost/secrets/aws"].map((wanted) => {
        const mount = mounts.find(({ path }) => path === wanted);
        return mount && scratchDir(mount.files);
      });
      assert.ok((await loadConfig(configDir, env)).tests.length > 0);
      const mail = await readMailSettings({ secretsDir, env });
      if (overlay === "local")
        assert.ok(objectOf(objects, "Service", mail.host).spec.ports.some(({ port }) => port === mail.port));
      else assert.equal(mail.from.address.includes("@staging."), overlay === "staging");

      const { hostname, port, username, password, pathname } = new URL(env.DATABASE_URL);
      const server = inputsOf(objects, {
        ...databasePodOf(objects),
        volumes: ["data", "sockets", "tmp"].map((name) => ({ name })),
      }).env;
      assert.equal(objectOf(objects, "Service", hostname).spec.ports[0].port, Number(port));
      assert.deepEqual(
        [username, password, pathname],
        [server.POSTGRES_USER, server.POSTGRES_PASSWORD, `/${server.POSTGRES_DB}`],
      );
    }
  });

  test("the Ingress and WATCHPOST_URL have the one host, and a managed database's CA is mounted", () => {
    const { tls, rules } = objectOf(built.published, "Ingress", "watchpost").spec;
    const { WATCHPOST_URL } = inputsOf(built.published, podOf(built.published)).env;
    assert.deepEqual(
      [...tls[0].hosts, rules[0].host, WATCHPOST_URL],
      ["watch.example.com", "watch.example.com", "https://watch.example.com"],
    );
    const { mounts } = inputsOf(built.managed, podOf(built.managed));
    assert.deepEqual(mounts.find(({ path }) => path === "/run/watchpost/database").files, { "ca.pem": "a CA" });
  });

  test("every pod meets the restricted level that its namespace enforces, on a read-only root", () => {
    for (const { spec } of Object.values(built).flat()) {
      if (!spec?.template) continue;
      const { securityContext: pod, containers } = spec.template.spec;
      assert.ok(pod.runAsNonRoot && pod.runAsUser > 0 && pod.seccompProfile.type === "RuntimeDefault");
      for (const { securityContext, resources } of containers) {
        const locked = {
          readOnlyRootFilesystem: true,
          allowPrivilegeEscalation: false,
          capabilities: { drop: ["ALL"] },
        };
        assert.deepEqual(securityContext, locked);
        assert.ok(resources.requests.cpu && resources.limits.memory);
      }
    }
  });

  test("production has two replicas and a budget, and the managed switch leaves no server behind", () => {
    assert.equal(objectOf(built.production, "Deployment", "watchpost").spec.replicas, 2);
    assert.equal(objectOf(built.production, "PodDisruptionBudget", "watchpost").spec.maxUnavailable, 1);
    assert.doesNotMatch(JSON.stringify(built.managed), /watchpost-postgres/);
    assert.match(inputsOf(built.managed, podOf(built.managed)).env.DATABASE_URL, /@db.example.com/);
  });

  test("new tests roll no pod, and new credentials roll the service but not the database", async () => {
    appendFileSync(join(root, "deploy/base/config/tests.yaml"), "# edited\n");
    const retested = await build("staging");
    assert.match(objectOf(retested, "ConfigMap", "watchpost-config").data["tests.yaml"], /# edited/);
    assert.deepEqual(podOf(retested), podOf(built.staging));

    writeFileSync(join(root, "secrets/staging/aws/SES_PASSWORD.secret"), "rotated");
    const rotated = await build("staging");
    assert.notDeepEqual(podOf(rotated), podOf(built.staging));
    assert.deepEqual(databasePodOf(rotated), databasePodOf(built.staging));
  });
});
