// One call of grpc.health.v1.Health/Check. Its two messages have one field each, which is too little for a library.
import { unescape } from "node:querystring";
import { connect, type Endpoint } from "../../net/connect.ts";
import type { Scope } from "../../net/deadline.ts";
import { formatAddress, TargetError } from "../../net/errors.ts";
import { exchangeHttp2 } from "../../net/http/http2.ts";
import { without } from "../../net/http/request.ts";
import { asciiName } from "../../net/name-files.ts";
import type { TlsSettings } from "../../net/tls-options.ts";
import { startTls } from "../../net/tls.ts";

interface Call extends Endpoint {
  tls: boolean | TlsSettings;
  service?: string | undefined;
  headers: Readonly<Record<string, string>>;
}

const STATUSES = ["UNKNOWN", "SERVING", "NOT_SERVING", "SERVICE_UNKNOWN"];
// prettier-ignore
const CODES = [
  "OK", "CANCELLED", "UNKNOWN", "INVALID_ARGUMENT", "DEADLINE_EXCEEDED", "NOT_FOUND", "ALREADY_EXISTS",
  "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION", "ABORTED", "OUT_OF_RANGE", "UNIMPLEMENTED",
  "INTERNAL", "UNAVAILABLE", "DATA_LOSS", "UNAUTHENTICATED",
];
const FIXES: Record<string, string> = {
  NOT_FOUND: "; check the name under service",
  UNIMPLEMENTED: "; it must offer the service grpc.health.v1.Health",
  UNAUTHENTICATED: "; give its credentials under headers",
};

/** A byte that says whether the message is compressed, and four for its length. */
const PREFIX = 5;
const LARGEST_ANSWER = 64 * 1024;
/** A field begins with its number, shifted by three bits, and its kind. */
const [FIRST_AS_NUMBER, FIRST_AS_TEXT] = [0x08, 0x0a];

/** The serving status, by its name. Rejects with a TargetError or a MonitorError. */
export async function askHealth(call: Call, scope: Scope): Promise<string> {
  const peer = formatAddress(call.host, call.port);
  const tls = typeof call.tls === "object" ? call.tls : undefined;
  let socket = await connect(call, scope);
  if (call.tls) socket = await startTls(socket, call, scope, tls, ["h2"]);
  const headers = {
    host: formatAddress(asciiName(tls?.servername ?? call.host), call.port),
    ...without(call.headers, (name) => name === "accept-encoding"),
    "content-type": "application/grpc",
    te: "trailers",
  };
  scope.phase = `waiting for the health of ${peer}`;
  const outgoing = { method: "POST", path: "/grpc.health.v1.Health/Check", headers, body: encode(call.service ?? "") };
  const response = await exchangeHttp2(socket, outgoing, peer, scope).catch((error: unknown) => {
    if (error instanceof TargetError && !call.tls) error.message += "; if it speaks TLS, set tls: true";
    throw error;
  });
  const type = response.headers.get("content-type")?.[0] ?? "no content type";
  if (!response.headers.has("grpc-status") && (response.status !== 200 || !type.startsWith("application/grpc"))) {
    throw new TargetError(`${peer} did not answer in gRPC, but with HTTP status ${response.status} and ${type}`);
  }
  await response.readBody(LARGEST_ANSWER);

  // A call that fails at once has its trailers among the headers.
  const field = (name: string) => (response.trailers().get(name) ?? response.headers.get(name))?.[0];
  const code = field("grpc-status");
  if (code === undefined) throw new TargetError(`${peer} ended the call without a status; a proxy may drop trailers`);
  if (code !== "0") {
    const name = CODES[Number(code)] ?? `status ${code}`;
    const detail = unescape(field("grpc-message") ?? "");
    throw new TargetError(`${peer} answered ${name}${detail && ` (${detail})`}${FIXES[name] ?? ""}`);
  }
  const status = decode(response.received());
  if (status === undefined) throw new TargetError(`${peer} sent a malformed health message`);
  return STATUSES[status] ?? String(status);
}

function encode(service: string): Buffer {
  const name = Buffer.from(service);
  // Seven bits to a byte, the low ones first. The schema keeps a name within two.
  const length = name.length < 0x80 ? [name.length] : [0x80 | (name.length & 0x7f), name.length >> 7];
  const frame = Buffer.concat([Buffer.alloc(PREFIX), Buffer.from([FIRST_AS_TEXT, ...length]), name]);
  frame.writeUInt32BE(frame.length - PREFIX, 1);
  return frame;
}

/** Fields come in the order of their numbers, and one whose value is 0 is left out. */
function decode(frame: Buffer): number | undefined {
  if (frame.length < PREFIX || frame[0] !== 0 || frame.readUInt32BE(1) !== frame.length - PREFIX) return undefined;
  return frame[PREFIX] === FIRST_AS_NUMBER ? frame[PREFIX + 1] : 0;
}
