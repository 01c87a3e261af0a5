import { codeOf, messageOf } from "../base/errors.ts";

/** The other side is at fault, or the way there. The message is fit to show an operator. */
export class TargetError extends Error {
  override name = "TargetError";
}

/** The other side took too long, unless a stall of our own made it look so. */
export class TimeoutError extends TargetError {
  override name = "TimeoutError";
}

/** This machine is at fault, so nothing is known about the other side. */
export class MonitorError extends Error {
  override name = "MonitorError";
}

/** A check was not given what it works with, such as the running service. `watchpost check` skips it. */
export class NotEquipped extends MonitorError {}

const OUR_TROUBLE: Record<string, string> = {
  EMFILE: "Watchpost has too many open files; raise its limit (ulimit -n)",
  ENFILE: "this machine has too many open files",
  ENOBUFS: "this machine is out of network buffers",
  ENOMEM: "this machine is out of memory",
  EADDRINUSE: "this machine has no free local port",
  EADDRNOTAVAIL: "this machine has no free local port, or no address of that family",
};

/** Each is followed by the peer's address. */
const THEIR_TROUBLE: Record<string, string> = {
  ECONNREFUSED: "connection refused by",
  ECONNRESET: "connection reset by",
  ECONNABORTED: "connection aborted by",
  EPIPE: "connection closed by",
  EHOSTUNREACH: "no route to",
  EHOSTDOWN: "the host is down at",
  ENETUNREACH: "no route to the network of",
  ENETDOWN: "the network is down on the way to",
  EACCES: "a firewall or route forbids connecting to",
  EPERM: "a firewall or route forbids connecting to",
};

/** `10.0.0.4:5432`, or `[::1]:5432`. */
export function formatAddress(host: string, port: number): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Puts the error of a socket, or of a library that uses one, into an operator's words, and decides who is at fault. */
export function networkError(error: unknown, peer: string): TargetError | MonitorError {
  if (error instanceof TargetError || error instanceof MonitorError) return error;
  if (error instanceof AggregateError) return failedEverywhere(error.errors, peer);
  const code = codeOf(error) ?? "";
  const address = addressOf(error) ?? peer;
  if (code in OUR_TROUBLE) return new MonitorError(`${OUR_TROUBLE[code]} (${code})`);
  if (code in THEIR_TROUBLE) return new TargetError(`${THEIR_TROUBLE[code]} ${address}`);
  if (code === "ETIMEDOUT") return new TimeoutError(`no answer from ${address}`);
  return new TargetError(`${messageOf(error)} (${address})`);
}

function failedEverywhere(errors: unknown[], peer: string): TargetError | MonitorError {
  // A machine without IPv6 fails that way on every dual-stack name, which must not hide what IPv4 found.
  const telling = errors.filter((error) => !(codeOf(error) === "EADDRNOTAVAIL" && addressOf(error)?.startsWith("[")));
  const described = (telling.length > 0 ? telling : errors).map((error) => networkError(error, peer));
  const Kind = described.some((error) => error instanceof TimeoutError) ? TimeoutError : TargetError;
  return described.find((error) => error instanceof MonitorError) ?? new Kind(described.map(messageOf).join("; "));
}

function addressOf(error: unknown): string | undefined {
  const { address, port } = Object(error) as { address?: string; port?: number };
  return address && port ? formatAddress(address, port) : undefined;
}
