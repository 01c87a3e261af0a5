import { isMapping, parseJson } from "../../../conditions/values.ts";
import { type Mapping, unlessEmpty, Unsupported } from "../draft.ts";
import { hasReference } from "../references.ts";
import { onBody } from "./body.ts";
import { familyOf, tlsOf } from "./client.ts";
import { addressCheck, dnsCheck } from "./dns.ts";
import { bodyOf, type Endpoint, headersOf, httpCheck } from "./http.ts";
import { onCode, onTime } from "./operands.ts";

const ANY_REPLY = { length: { gt: 0 } };
/** Some WebSocket servers refuse a client that names none. */
const GATUS_ORIGIN = "http://localhost/";

const BY_SCHEME: Record<string, (endpoint: Endpoint) => Mapping | Mapping[]> = {
  http: httpCheck,
  https: httpCheck,
  tcp,
  udp,
  tls,
  starttls: (endpoint) => handshake(endpoint, "smtp"),
  icmp: ping,
  ws: websocket,
  wss: websocket,
  grpc,
  grpcs: grpc,
  ssh,
};

/** The checks that together judge an endpoint's conditions. */
export function checksOf(endpoint: Endpoint): Mapping[] {
  const { fields, url, conditions } = endpoint;
  const { host } = addressOf(url);
  const daysLeft = conditions.take("DOMAIN_EXPIRATION", onTime);
  const domain = daysLeft ? [{ type: "domain", name: host, expect: { daysLeft } }] : [];
  if (daysLeft) endpoint.notes.push("A domain whose registry has no RDAP gives unknown, where Gatus tried WHOIS.");
  if (daysLeft && conditions.size === 0) return domain;

  conditions.takeConnected();
  // Such a variable holds a whole URL, which the domain check takes and the dns check does not.
  const isHostHidden = hasReference(host) && !url.includes("://");
  const address = isHostHidden ? undefined : addressCheck(host, endpoint);
  const main = fields.get("dns") ? dnsCheck(endpoint) : checkByScheme(endpoint);
  const checks = [main, address ?? [], domain].flat();
  conditions.noteRest();
  return checks;
}

function checkByScheme(endpoint: Endpoint): Mapping | Mapping[] {
  const { url, notes } = endpoint;
  const scheme = /^(\w+):\/\//.exec(url)?.[1]?.toLowerCase();
  if (!scheme && hasReference(url)) {
    notes.push("Taken for an http check, as its scheme is in a variable.");
    return httpCheck(endpoint);
  }
  if (!scheme) throw new Unsupported("its url has no scheme");
  if (!Object.hasOwn(BY_SCHEME, scheme)) throw new Unsupported(`Watchpost has no check for ${scheme}://`);
  return BY_SCHEME[scheme]!(endpoint);
}

export function addressOf(url: string): { host: string; port: number | string | undefined } {
  const authority = /^(?:\w+:\/\/)?(?:[^/?#]*@)?([^/?#]*)/.exec(url)![1]!;
  const [, inBrackets, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::([^:]*))?$/.exec(authority) ?? [];
  return { host: inBrackets ?? plain ?? authority, port: port && /^\d+$/.test(port) ? Number(port) : port };
}

/** The address of a check that has no usual port. */
function hostAndPort(url: string): Mapping {
  const address = addressOf(url);
  if (address.port === undefined && hasReference(address.host)) {
    throw new Unsupported("its host and port are in one variable; write them as ${HOST}:${PORT}, and import again");
  }
  return address;
}

/** Having sent something, Gatus waits for a reply. */
function exchange(endpoint: Endpoint) {
  const { conditions } = endpoint;
  const send = bodyOf(endpoint);
  const response = conditions.take("BODY", onBody) ?? (send && ANY_REPLY);
  return { send, expect: unlessEmpty({ response, durationMs: conditions.take("RESPONSE_TIME", onTime) }) };
}

function tcp(endpoint: Endpoint): Mapping {
  return { type: "tcp", ...hostAndPort(endpoint.url), ...exchange(endpoint) };
}

function udp(endpoint: Endpoint): Mapping {
  if (!endpoint.fields.get("body"))
    endpoint.notes.push("Sends an empty datagram and fails if that is refused. Gatus sent none.");
  return { type: "udp", ...hostAndPort(endpoint.url), ...exchange(endpoint) };
}

function websocket(endpoint: Endpoint): Mapping {
  const { fields, client, url, notes } = endpoint;
  const own = headersOf(fields) ?? {};
  const headers = Object.keys(own).some((name) => /^origin$/i.test(name)) ? own : { Origin: GATUS_ORIGIN, ...own };
  const talk = exchange(endpoint);
  if (talk.send === undefined) {
    notes.push(
      talk.expect?.response === undefined
        ? "Weaker: the handshake is enough, where Gatus sent an empty message and waited for a reply. Add send and expect.response."
        : "Sends nothing before it waits for a message, where Gatus sent an empty one.",
    );
  }
  return { type: "websocket", url, headers, tls: tlsOf(client, notes), ...talk };
}

function handshake({ url, client, conditions, notes }: Endpoint, starttls?: string): Mapping {
  const expect = unlessEmpty({
    daysLeft: conditions.take("CERTIFICATE_EXPIRATION", onTime),
    durationMs: conditions.take("RESPONSE_TIME", onTime),
  });
  return { type: "tls", ...hostAndPort(url), starttls, tls: tlsOf(client, notes), expect };
}

function tls(endpoint: Endpoint): Mapping[] {
  if (!endpoint.fields.get("body")) return [handshake(endpoint)];
  const talk = tcp(endpoint);
  const certificate = handshake(endpoint);
  return [{ ...talk, tls: certificate.tls ?? true }, ...(certificate.expect ? [certificate] : [])];
}

function ping({ url, client, conditions }: Endpoint): Mapping {
  const expect = unlessEmpty({ rttMs: conditions.take("RESPONSE_TIME", onTime) });
  return { type: "ping", host: addressOf(url).host, family: familyOf(client), count: 1, expect };
}

function grpc({ url, client, conditions, notes }: Endpoint): Mapping {
  if (!conditions.takeFor("BODY", "SERVING", ".status")) notes.push("Also fails unless the server says SERVING.");
  const expect = unlessEmpty({ durationMs: conditions.take("RESPONSE_TIME", onTime) });
  const secure = url.startsWith("grpcs") ? (tlsOf(client, notes) ?? true) : undefined;
  return { type: "grpc", ...hostAndPort(url), tls: secure, expect };
}

function ssh(endpoint: Endpoint): Mapping {
  const { fields, url, conditions, notes } = endpoint;
  const { host, port = 22 } = addressOf(url);
  const login = fields.child("ssh");
  const [user, password, privateKey] = ["username", "password", "private-key"].map((key) => login.text(key));
  const durationMs = conditions.take("RESPONSE_TIME", onTime);
  const body = bodyOf(endpoint);
  // Without a command, the status only says whether the server answered.
  if (!user || body === undefined) conditions.takeFor("STATUS", "0");
  if (!user) return { type: "tcp", host, port, expect: { response: { contains: "SSH-" }, durationMs } };

  notes.push("Fails until it has the server's fingerprint, which Gatus did not verify. watchpost check shows it.");
  const check = { type: "ssh", host, port, user, password, privateKey, expect: unlessEmpty({ durationMs }) };
  if (body === undefined) return check;
  const request = parseJson(body);
  if (!isMapping(request) || typeof request.command !== "string") throw fields.mistake("body", "JSON with a command");
  const expect = { exitCode: conditions.take("STATUS", onCode) ?? { gte: 0 }, stdout: conditions.take("BODY", onBody) };
  return { ...check, commands: [{ command: request.command, expect }] };
}
