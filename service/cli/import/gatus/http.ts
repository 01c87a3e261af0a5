import { redirectSetting } from "../conditions.ts";
import { type Mapping, unlessEmpty } from "../draft.ts";
import type { Fields } from "../fields.ts";
import { onBody } from "./body.ts";
import { authOf, clientOf, tlsOf } from "./client.ts";
import { Conditions } from "./conditions.ts";
import { onStatus, onTime, simplerStatus } from "./operands.ts";

/** Gatus judges only what its conditions name, where Watchpost would want 2xx. */
const ANY_STATUS = "100-599";
const HIDDEN = ["hide-conditions", "hide-hostname", "hide-port", "hide-url", "hide-errors"];

/** An endpoint while it is being converted. */
export interface Endpoint {
  fields: Fields;
  client: Fields;
  url: string;
  conditions: Conditions;
  notes: string[];
}

export function endpointOf(fields: Fields, notes: string[]): Endpoint {
  fields.ignoreIfOff("graphql");
  const ui = fields.child("ui");
  if (HIDDEN.filter((key) => ui.flag(key)).length > 0) {
    notes.push("The status page shows no address, condition or error, but the dashboard and alerts do.");
  }
  const conditions = new Conditions(fields.list("conditions").map(String), notes);
  return { fields, client: clientOf(fields, notes), url: fields.required("url").trim(), conditions, notes };
}

export function httpCheck(endpoint: Endpoint): Mapping {
  const { fields, client, url, conditions, notes } = endpoint;
  const named = simplerStatus(conditions.take("STATUS", onStatus));
  const expect = {
    body: conditions.take("BODY", onBody),
    durationMs: conditions.take("RESPONSE_TIME", onTime),
    certificateDaysLeft: conditions.take("CERTIFICATE_EXPIRATION", onTime),
  };
  const status = named ?? (conditions.leavesOpen("STATUS") ? undefined : ANY_STATUS);
  if (status === undefined)
    notes.push("Expects a 2xx status, as it has no condition on the status that Watchpost can check.");
  const method = fields.text("method")?.trim().toUpperCase() ?? "GET";
  const body = bodyOf(endpoint);
  return {
    type: "http",
    url,
    method: method === (body === undefined ? "GET" : "POST") ? undefined : method,
    headers: headersOf(fields),
    ...(fields.flag("graphql") && body !== undefined ? { json: { query: body } } : { body }),
    auth: authOf(client),
    followRedirects: redirectSetting(!client.flag("ignore-redirect"), status),
    tls: tlsOf(client, notes),
    proxy: client.text("proxy-url"),
    expect: unlessEmpty({ status, ...expect }),
  };
}

export function headersOf(fields: Fields): Mapping | undefined {
  const headers = fields.child("headers");
  return unlessEmpty(Object.fromEntries(Object.keys(headers.source).map((name) => [name, headers.text(name) ?? ""])));
}

export function bodyOf({ fields, url, notes }: Endpoint): string | undefined {
  const known: Record<string, string | undefined> = {
    NAME: fields.text("name"),
    GROUP: fields.text("group"),
    URL: url,
  };
  const body = fields.text("body")?.replace(/\[ENDPOINT_(NAME|GROUP|URL)\]/g, (_, part: string) => known[part] ?? "");
  for (const placeholder of body?.match(/\[(RANDOM_STRING_\d+|LOCAL_ADDRESS)\]/g) ?? []) {
    notes.push(`${placeholder} in the body is sent as it is written.`);
  }
  return body;
}
