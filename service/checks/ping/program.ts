// Node cannot open an ICMP socket. The flags here are those that iputils, BusyBox and the BSDs share. Their flags for
// a time limit differ, so ping is interrupted instead, on which each of them prints its summary.
import { spawn } from "node:child_process";
import { codeOf, messageOf } from "../../base/errors.ts";
import type { Scope } from "../../net/deadline.ts";
import { MonitorError } from "../../net/errors.ts";

export interface Summary {
  sent: number;
  received: number;
  rttMs?: number;
  maxRttMs?: number;
  /** What a router, or this machine, said of a packet that it could not pass on. */
  complaint?: string | undefined;
}

const INTERVAL_MS = 200;
/** The rest is for ping to sum up. */
const SHARE_OF_TIME_LEFT = 0.8;

const MISSING = "there is no ping program on the PATH; install one, such as the package iputils-ping";
const NOT_STARTED =
  "ping may not be started, as its file asks for a capability that Watchpost may not have; " +
  "put CAP_NET_RAW into the bounding set, or remove it from the file with setcap -r";
const notPermitted = (group = process.getgid?.()) =>
  `ping is not permitted to send; allow it with sysctl net.ipv4.ping_group_range="${group} ${group}"`;

/** Rejects with a MonitorError. `address` is an IP address, and so cannot be taken for a flag. */
export async function runPing(
  address: string,
  { count, size, wait }: { count: number; size: number; wait: number },
  scope: Scope,
): Promise<Summary> {
  const availableMs = scope.remainingMs * SHARE_OF_TIME_LEFT;
  const packets = Math.min(count, 1 + Math.floor(Math.max(availableMs - wait, availableMs / 2, 0) / INTERVAL_MS));
  const program = process.platform === "darwin" && address.includes(":") ? "ping6" : "ping";
  const args = ["-n", "-c", packets, "-i", INTERVAL_MS / 1000, "-s", size, address].map(String);
  scope.phase = `pinging ${address}`;
  const limitMs = Math.min(availableMs, (packets - 1) * INTERVAL_MS + wait);
  const output = await outputOf(program, args, limitMs, scope).catch((error: unknown) => {
    const known = { ENOENT: MISSING, EPERM: NOT_STARTED }[codeOf(error) ?? ""];
    throw new MonitorError(known ?? `ping could not be started: ${messageOf(error)}`);
  });
  return readSummary(output);
}

function outputOf(program: string, args: string[], limitMs: number, scope: Scope): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      stdio: ["ignore", "pipe", "pipe"],
      env: { PATH: process.env.PATH, LC_ALL: "C" },
    });
    const timer = setTimeout(() => child.kill("SIGINT"), limitMs);
    scope.defer(() => (clearTimeout(timer), child.kill("SIGKILL")));
    let output = "";
    child.on("error", reject).on("close", () => resolve(output));
    // They are missing when no descriptor is free.
    for (const stream of [child.stdout, child.stderr]) stream?.on("data", (text) => (output += text));
  });
}

/** Throws a MonitorError. */
export function readSummary(output: string): Summary {
  const complaint =
    /(?:Destination|Network|Time to live|Frag|Packet filtered|No route|Host is|Message too)[^\n]*/i.exec(output)?.[0];
  const [, sent, received] = /(\d+) packets transmitted, (\d+) (?:packets )?received/.exec(output)?.map(Number) ?? [];
  if (sent && received !== undefined) {
    const [, rttMs, maxRttMs] = /min\/avg\/max\S* = [\d.]+\/([\d.]+)\/([\d.]+)/.exec(output)?.map(Number) ?? [];
    return { sent, received: Math.min(received, sent), rttMs, maxRttMs, complaint };
  }
  // Without a route, it gives up at the first packet.
  if (complaint) return { sent: 1, received: 0, complaint };
  if (/socket.*(not permitted|permission denied)|are you root|lacking privilege/i.test(output)) {
    throw new MonitorError(notPermitted());
  }
  throw new MonitorError(`ping gave no summary${output.trim() ? `, but said: ${output.trim()}` : " in time"}`);
}
