import { isIPv6 } from "node:net";
import { unescape } from "node:querystring";
import { SECOND } from "../../../base/duration.ts";
import { durationText, type Mapping, unlessEmpty, Unsupported } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { keywordCondition, ownConditions, queryCondition } from "./conditions.ts";
import { authOf, certificateWarning, familyOf, headersOf, httpCheck, type Monitor, tlsOf } from "./http.ts";

const USUAL_PACKET_SIZE = 56;
const SMALLEST_PACKET = 16;
/** The records of which Kuma's conditions see what Watchpost's do. */
const PLAIN_RECORDS = ["A", "AAAA", "CNAME", "NS", "PTR", "TXT"];

const BY_TYPE: Record<string, (monitor: Monitor) => Mapping> = {
  http: (monitor) => httpCheck(monitor),
  keyword: (monitor) => httpCheck(monitor, keywordCondition(monitor.row)),
  "json-query": (monitor) => httpCheck(monitor, queryCondition(monitor.row, monitor.notes)),
  "real-browser"(monitor) {
    monitor.notes.push("Weaker: the page is fetched, but not loaded in a browser.");
    return { ...httpCheck(monitor), expect: { status: "200-399" } };
  },
  port,
  smtp,
  ping,
  dns,
  push,
  postgres,
  redis,
  "websocket-upgrade": websocket,
  "grpc-keyword": grpc,
};

export function checkOf(monitor: Monitor): Mapping {
  const type = monitor.row.required("type");
  if (!Object.hasOwn(BY_TYPE, type)) throw new Unsupported(`Watchpost has no check like Kuma's ${type}`);
  if (monitor.row.flag("upsidedown")) throw new Unsupported("it is upside down, and no check passes by failing");
  return BY_TYPE[type]!(monitor);
}

/** In seconds. */
export function timingOf(row: Fields) {
  const interval = row.number("interval") || 60;
  return { interval, retries: row.number("maxretries") ?? 0, retryInterval: row.number("retryinterval") || interval };
}

function addressOf(row: Fields, usualPort?: number) {
  return { host: row.required("hostname").trim(), port: row.number("port") ?? usualPort };
}

function handshake(monitor: Monitor, address: Mapping, starttls: boolean): Mapping {
  const warn = unlessEmpty({ daysLeft: certificateWarning(monitor) });
  return { type: "tls", ...address, starttls: starttls ? "smtp" : undefined, tls: tlsOf(monitor.row), warn };
}

function port(monitor: Monitor): Mapping {
  const { row, notes } = monitor;
  const security = row.text("smtpsecurity");
  const alert = row.text("expectedtlsalert") ?? "none";
  if (alert !== "none") notes.push(`Weaker: that the server answers with the TLS alert ${alert} is not checked.`);
  if (alert !== "none" || !row.flag("expirynotification") || !["secure", "starttls"].includes(security ?? "")) {
    return { type: "tcp", ...addressOf(row) };
  }
  if (security === "starttls") notes.push("Speaks SMTP's STARTTLS, and no other protocol's.");
  return handshake(monitor, addressOf(row), security === "starttls");
}

function smtp(monitor: Monitor): Mapping {
  const address = addressOf(monitor.row, 25);
  const security = monitor.row.text("smtpsecurity");
  if (security === "starttls") return handshake(monitor, address, true);
  monitor.notes.push("Weaker: waits for the server's greeting, but sends no EHLO.");
  return {
    type: "tcp",
    ...address,
    tls: security === "secure" || undefined,
    expect: { response: { startsWith: "220" } },
  };
}

function ping({ row }: Monitor): Mapping {
  const size = row.number("packetsize") ?? USUAL_PACKET_SIZE;

  return {
    type: "ping",
    host: addressOf(row).host,
    family: familyOf(row),
    size: size === USUAL_PACKET_SIZE ? undefined : Math.max(size, SMALLEST_PACKET),
  };
}

function dns({ row, notes }: Monitor): Mapping {
  const { host, port: serverPort } = addressOf(row, 53);
  const record = row.text("dnsresolvetype") ?? "A";
  const [server = "", ...others] = (row.text("dnsresolveserver") ?? "1.1.1.1").split(",").map((each) => each.trim());
  if (others.length > 0) notes.push("Asks only the first of its DNS servers.");
  const resolver = serverPort === 53 ? server : `${isIPv6(server) ? `[${server}]` : server}:${serverPort}`;
  const some = ownConditions(row, notes, PLAIN_RECORDS.includes(record));
  return { type: "dns", name: host, record, resolver, expect: some && { answers: { some } } };
}

function push({ row, notes }: Monitor): Mapping {
  const { interval, retries, retryInterval } = timingOf(row);
  notes.push("Its sender must now call /ping/<token> in place of /api/push/<token>, with the same query.");
  if (retries > 0) notes.push("Retries became grace. A push with status=down alerts at once.");
  return {
    type: "heartbeat",
    token: row.required("pushtoken"),
    period: durationText(interval * SECOND),
    // Kuma allows a second.
    grace: durationText((retries * retryInterval || 1) * SECOND),
  };
}

function postgres({ row, notes }: Monitor): Mapping {
  const url = row.required("databaseconnectionstring").replace(/(?<=[?&])ssl=true\b/, "sslmode=verify-full");
  const value = ownConditions(row, notes);
  // To Kuma's driver, every mode with TLS means a verified certificate.
  const verified = url.replace(/(?<=[?&]sslmode=)(require|prefer)\b/, "verify-full");
  return { type: "postgres", url: verified, query: row.text("databasequery"), expect: value && { value } };
}

function redis({ row }: Monitor): Mapping {
  const text = row.required("databaseconnectionstring");
  if (!/^rediss?:\/\/./.test(text) || !URL.canParse(text)) throw row.mistake("databaseconnectionstring", "a redis URL");
  const url = new URL(text);
  const login = [url.username, url.password].filter(Boolean).map((part) => unescape(part));
  if (login.some((part) => /[\s"']/.test(part))) throw new Unsupported("its login has a space or a quote in it");
  return {
    type: "tcp",
    host: url.hostname,
    port: Number(url.port || 6379),
    tls: url.protocol === "rediss:" ? (tlsOf(row) ?? true) : undefined,
    send: `${url.password ? `AUTH ${login.join(" ")}\r\n` : ""}PING\r\n`,
    expect: { response: { contains: "+PONG" } },
  };
}

function websocket(monitor: Monitor): Mapping {
  const { row, notes } = monitor;
  notes.push("Weaker: passes once the connection is upgraded. The code that it closes with is not checked.");
  return {
    type: "websocket",
    url: row.required("url"),
    headers: headersOf(row),
    auth: authOf(monitor),
    protocols: row.text("wssubprotocol")?.match(/[^\s,]+/g) ?? undefined,
    tls: tlsOf(row),
  };
}

function grpc({ row, notes }: Monitor): Mapping {
  if (!/(^|\.)Health$/.test(row.text("grpcservicename") ?? "") || row.flag("invertkeyword")) {
    throw new Unsupported("the grpc check calls only the standard health service");
  }
  notes.push("Weaker: passes when the server says SERVING, in place of the keyword.");
  const [, host, number] = /^(.*):(\d+)$/.exec(row.required("grpcurl").trim()) ?? [];
  const service = /"service"\s*:\s*"([^"]+)"/.exec(row.text("grpcbody") ?? "")?.[1];
  return { type: "grpc", host, port: Number(number), service, tls: row.flag("grpcenabletls") || undefined };
}
