import { isMapping } from "../../../conditions/values.ts";
import { redirectSetting } from "../conditions.ts";
import { type Mapping, unlessEmpty } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { jsonAt, type Kuma, rowsWith, settingOf } from "./read.ts";

const USUAL_REDIRECTS = 10;
const MOST_REDIRECTS = 50;
const USUAL_NOTICE_DAYS = [7, 14, 21];
const CONTENT_TYPES: Record<string, string> = {
  json: "application/json",
  form: "application/x-www-form-urlencoded",
  xml: "text/xml; charset=utf-8",
};

/** A monitor while it is being converted. */
export interface Monitor {
  row: Fields;
  kuma: Kuma;
  notes: string[];
}

export function httpCheck(monitor: Monitor, bodyCondition?: unknown): Mapping {
  const { row, notes } = monitor;
  const url = row.required("url").trim();
  const method = row.text("method")?.trim().toUpperCase() ?? "GET";
  const body = row.text("body")?.trim() || undefined;
  const status = statusOf(row);
  const redirects = row.number("maxredirects") ?? USUAL_REDIRECTS;
  const headers = headersOf(row, body);
  if (row.flag("cachebust"))
    notes.push("Weaker: adds no random parameter to get past a cache, and sends no-cache instead.");
  return {
    type: "http",
    url,
    method: method === (body === undefined ? "GET" : "POST") ? undefined : method,
    headers,
    body,
    // A header of the monitor's own wins over its login.
    auth: Object.keys(headers ?? {}).some((name) => /^authorization$/i.test(name)) ? undefined : authOf(monitor),
    followRedirects: redirectSetting(redirects > 0, status),
    maxRedirects: redirects === USUAL_REDIRECTS || redirects < 1 ? undefined : Math.min(redirects, MOST_REDIRECTS),
    tls: tlsOf(row),
    family: familyOf(row),
    proxy: proxyOf(monitor),
    expect: unlessEmpty({ status, body: bodyCondition }),
    warn: /^https:/i.test(url) ? unlessEmpty({ certificateDaysLeft: certificateWarning(monitor) }) : undefined,
  };
}

function statusOf(row: Fields): unknown {
  const accepted = [jsonAt(row, "acceptedstatuscodesjson") ?? row.get("acceptedstatuscodes") ?? "200-299"].flat();
  const codes = accepted.map((code) => (/^\d+$/.test(String(code)) ? Number(code) : code));
  return codes.length !== 1 ? codes : codes[0] === "200-299" ? undefined : codes[0];
}

export function headersOf(row: Fields, body?: string): Mapping | undefined {
  const own = jsonAt(row, "headers") ?? {};
  if (!isMapping(own)) throw row.mistake("headers", "a JSON object");
  const implied = Object.entries({
    "Content-Type": body && CONTENT_TYPES[row.text("httpbodyencoding") ?? "json"],
    "Cache-Control": row.flag("cachebust") ? "no-cache" : undefined,
  }).filter(([name]) => !Object.keys(own).some((key) => key.toLowerCase() === name.toLowerCase()));
  return unlessEmpty({ ...Object.fromEntries(implied), ...own });
}

export function authOf({ row, notes }: Monitor): Mapping | undefined {
  // Before there was a choice, a user name meant Basic authentication.
  const method = "authmethod" in row.source ? row.text("authmethod") : row.get("basicauthuser") && "basic";
  if (!method || method === "mtls") return undefined;
  if (method === "basic") return { username: row.text("basicauthuser") ?? "", password: row.text("basicauthpass") };
  if (method === "bearer") return { bearer: row.required("bearertoken") };
  if (method !== "oauth2-cc")
    return void notes.push(`Weaker: does not log in, as Watchpost has no ${method} authentication.`);
  return {
    oauth2: {
      tokenUrl: row.required("oauthtokenurl"),
      clientId: row.required("oauthclientid"),
      clientSecret: row.required("oauthclientsecret"),
      scopes: row.text("oauthscopes")?.match(/\S+/g) ?? undefined,
      params: unlessEmpty({ audience: row.text("oauthaudience") }),
    },
  };
}

export function tlsOf(row: Fields): Mapping | undefined {
  const isMutual = row.text("authmethod") === "mtls";
  return unlessEmpty({
    verify: row.flag("ignoretls") ? false : undefined,
    ...(isMutual && { ca: row.text("tlsca"), cert: row.text("tlscert"), key: row.text("tlskey") }),
  });
}

export function familyOf(row: Fields): number | undefined {
  const family = row.text("ipfamily");
  return family === "ipv4" ? 4 : family === "ipv6" ? 6 : undefined;
}

function proxyOf({ row, kuma, notes }: Monitor): string | undefined {
  const id = row.text("proxyid");
  if (id === undefined) return undefined;
  const [proxy] = rowsWith(kuma.proxy, "id", id);
  if (!proxy) return void notes.push("Weaker: connects directly, as its proxy is not in the file.");
  if (proxy.flag("active") === false) return undefined;
  const protocol = proxy.required("protocol");
  if (!protocol.startsWith("http"))
    return void notes.push(`Weaker: connects directly, as Watchpost has no ${protocol} proxy.`);
  const login = ["username", "password"].map((key) => encodeURIComponent(proxy.text(key) ?? "")).join(":");
  return `${protocol}://${proxy.flag("auth") ? `${login}@` : ""}${proxy.required("host")}:${proxy.required("port")}`;
}

export function certificateWarning({ row, kuma }: Monitor): Mapping | undefined {
  return row.flag("expirynotification") && !row.flag("ignoretls") ? notice(kuma, "tlsExpiryNotifyDays") : undefined;
}

/** A condition on the days left that is unmet from the first of Kuma's notices on. */
export function notice(kuma: Kuma, setting: string): Mapping | undefined {
  const days = settingOf(kuma, setting);
  const list = Array.isArray(days) ? days.map(Number) : USUAL_NOTICE_DAYS;
  return list.length > 0 ? { gt: Math.max(...list) } : undefined;
}
