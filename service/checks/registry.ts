import { z } from "zod";
import type { CheckDefinition } from "./check.ts";
import { dns } from "./dns/dns.ts";
import { domain } from "./domain/domain.ts";
import { fail } from "./fail.ts";
import { grpc } from "./grpc/grpc.ts";
import { heartbeat } from "./heartbeat.ts";
import { http } from "./http/http.ts";
import { mailAuth } from "./mail-auth.ts";
import { mailRoundtrip } from "./mail-roundtrip.ts";
import { ping } from "./ping/ping.ts";
import { postgres } from "./postgres/postgres.ts";
import { rcon } from "./rcon/rcon.ts";
import { sesAccount } from "./ses-account.ts";
import { ssh } from "./ssh/ssh.ts";
import { steps } from "./steps/steps.ts";
import { succeed } from "./succeed.ts";
import { tcp } from "./tcp/tcp.ts";
import { tls } from "./tls/tls.ts";
import { udp } from "./udp/udp.ts";
import { websocket } from "./websocket/websocket.ts";

/** Every check type, under the name that its schema gives as `type`. */
// prettier-ignore
const definitions = {
  dns,
  domain,
  fail,
  grpc,
  heartbeat,
  http,
  "mail-auth": mailAuth,
  "mail-roundtrip": mailRoundtrip,
  "ses-account": sesAccount,
  ping,
  postgres,
  rcon,
  ssh,
  steps,
  succeed,
  tcp,
  tls,
  udp,
  websocket,
};

type Schema = (typeof definitions)[keyof typeof definitions]["schema"];

export const checkSchema = z.discriminatedUnion(
  "type",
  Object.values(definitions).map(({ schema }) => schema) as [Schema, ...Schema[]],
);

export type Check = z.output<typeof checkSchema>;

export function definitionOf(check: Check): CheckDefinition<Schema> {
  return definitions[check.type];
}
