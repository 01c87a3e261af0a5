// The system's ping, each time in a network namespace of its own, where nothing is but what the test sets up.
import assert from "node:assert/strict";
import { execFile, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { promisify } from "node:util";
import { packagePath } from "../../service/base/package-path.ts";
import { needs } from "../support/basics.ts";

const isolated = spawnSync("unshare", ["--net", "true"]).status === 0;
const options = isolated ? needs("ping") : { skip: "only root can make a network namespace" };

/** `confine` is a command line through which ping is started. Gives `status: message` for each check. */
async function resultsOf(setUp, checks, confine = "") {
  const script = `
    import { runCheck } from ${JSON.stringify(packagePath("test/support/checks.ts"))};
    const results = await Promise.all(${JSON.stringify(checks)}.map((check) => runCheck({ type: "ping", ...check })));
    console.log(JSON.stringify(results.map(({ status, message }) => status + ": " + message)));`;
  const shell = `ip link set lo up && ${setUp} && exec ${confine} "$@"`;
  const node = [process.execPath, "--input-type=module", "--eval", script];
  return JSON.parse((await promisify(execFile)("unshare", ["--net", "sh", "-c", shell, "sh", ...node])).stdout);
}

test("judges round trips, silence and a missing route", options, async () => {
  const results = await resultsOf("echo 1 > /proc/sys/net/ipv6/icmp/echo_ignore_all", [
    { host: "localhost", size: 1400, expect: { lossPercent: 0, rttMs: { lt: "10s" }, maxRttMs: { gt: 0 } } },
    { host: "127.0.0.1", count: 1, warn: { rttMs: { gt: "10s" } } },
    { host: "::1", expect: { lossPercent: { lt: 50 } } },
    { host: "::1", expect: { lossPercent: 100 } },
    { host: "192.0.2.1" },
  ]);
  assert.match(results.splice(1, 1)[0], /^pass: rttMs: expected .*, got [\d.]+$/);
  assert.deepEqual(results, [
    "pass: ",
    "fail: no reply from ::1 to 3 pings: it is down, or a firewall drops ICMP",
    "pass: ",
    "fail: no reply from 192.0.2.1 to 1 ping: Network is unreachable",
  ]);
});

test("confined as the systemd unit has it, it works within ping_group_range, or names that", options, async () => {
  const unit = readFileSync(packagePath("deploy/systemd/watchpost.service"), "utf8");
  const kept = /^CapabilityBoundingSet=CAP_(\w+)$/m.exec(unit)[1].toLowerCase();
  // Root without its privileges, who unlike another user can still read the checkout.
  const confine = `setpriv --securebits=+noroot --inh-caps=-all --no-new-privs --bounding-set=-all,+${kept}`;
  const within = (range) =>
    resultsOf(`echo ${range} > /proc/sys/net/ipv4/ping_group_range`, [{ host: "127.0.0.1", count: 1 }], confine);
  assert.deepEqual(await within("0 0"), ["pass: "]);
  assert.match((await within("1 0"))[0], /^unknown: .*sysctl net.ipv4.ping_group_range="0 0"$/);
});
