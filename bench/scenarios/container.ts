import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { stringify } from "yaml";
import { MINUTE, SECOND } from "../../service/base/duration.ts";
import { packagePath } from "../../service/base/package-path.ts";
import { freePort, start, usageBelow } from "../rig/processes.ts";
import { goal, MIB, mib, namesOf, note, type Scenario, scratchDir, sum, until } from "../rig/scenario.ts";
import { startTarget } from "../rig/target.ts";
import { httpTest } from "../rig/watchpost.ts";

const EVERY = 2 * MINUTE;
/** As `npm run test:image` leaves it. */
const STORE = "/var/tmp/watchpost-image";
const PODMAN = `--root=${STORE}/store --runroot=${STORE}/run --runtime=runc --cgroup-manager=cgroupfs --events-backend=file`;

export const container: Scenario = {
  about: "HTTPS tests every 2 min and two reloads in the image, under the Deployment's limit; needs npm run test:image",
  size: { tests: 20_000, seconds: 60 },
  async run(run) {
    const manifest = readFileSync(packagePath("deploy/base/watchpost.yaml"), "utf8");
    const limit = Number(/limits: \{ memory: (\d+)Mi/.exec(manifest)?.[1]) * MIB;
    const target = await startTarget(run, "https");
    const dir = scratchDir(run);
    chmodSync(dir, 0o755);
    copyFileSync(target.authority!, join(dir, "root.pem"));
    const tests = namesOf(run.tests).map((name) => httpTest(target.url, name, EVERY));
    const write = (...more: object[]) => {
      writeFileSync(join(dir, "next"), stringify({ tests: [...tests, ...more] }));
      renameSync(join(dir, "next"), join(dir, "tests.yaml"));
    };
    write();

    const [name, address] = [`watchpost-bench-${process.pid}`, `127.0.0.1:${await freePort(run)}`];
    const podman = PODMAN.split(" ");
    const flags = [
      ...`--rm --name=${name} --network=host --memory=${limit} --memory-swap=${limit} --volume=${dir}:/config`.split(
        " ",
      ),
      ..."--ulimit=nofile=4096:4096 --ulimit=nproc=1024:1024 --env=NODE_EXTRA_CA_CERTS=/config/root.pem".split(" "),
    ];
    const args = ["localhost/watchpost:test", "run", "--config=/config", `--listen=${address}`];
    const service = start(run, ["podman", ...podman, "run", ...flags, ...args]);
    await service.serves(`http://${address}/readyz`);
    const monitor = Number(execFileSync("podman", [...podman, "inspect", "--format={{.State.ConmonPid}}", name]));

    const peakUntil = async (what: string, condition: () => boolean) => {
      let peak = 0;
      await until(
        what,
        async () => ((peak = Math.max(peak, (await usageBelow([monitor])).pss)), condition()),
        5 * MINUTE,
      );
      return peak;
    };
    await until("a run of every test", () => target.arrivals.size >= run.tests, 2 * EVERY);
    await sleep(10 * SECOND);
    const from = Date.now();
    const running = await peakUntil("the time to pass", () => Date.now() > from + run.seconds * SECOND);
    const checks = sum([...target.arrivals.values()].map((times) => times.filter((at) => at >= from).length));
    const [rate, wanted] = [(checks * MINUTE) / (Date.now() - from), (run.tests * MINUTE) / EVERY];
    goal(`${wanted} checks a minute`, rate >= 0.98 * wanted, `${rate.toFixed(0)}, in at most ${mib(running)}`);

    write({ name: "typo", evry: "1m", checks: [{ type: "succeed" }] });
    const broken = await peakUntil("the typo to be named", () => /tests\.yaml:\d+:\d+.*evry/.test(service.output()));
    write({ name: "mended", checks: [{ type: "succeed" }] });
    const good = await peakUntil("the reload", () => service.output().includes("Reloaded the configuration"));
    await service.serves(`http://${address}/readyz`);
    note(`at most ${mib(broken)} in the reload with a typo, and ${mib(good)} in the good one`);
    goal(`within ${mib(limit)}, PostgreSQL included`, Math.max(broken, good) < limit, "it is still running");
    goal("a broken config costs at most a quarter more", broken <= 1.25 * good, (broken / good).toFixed(2));
  },
};
