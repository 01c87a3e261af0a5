import { z } from "zod";
import { flag, integer, oneOrMany, secret } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { daysLeftCondition, millisecondsCondition, statusCondition } from "../../conditions/subjects.ts";
import { family, hostAndPort } from "../../net/connect.ts";
import { httpUrl } from "../../net/http/url.ts";
import { tlsOptions } from "../../net/tls-options.ts";
import { expectAndWarn } from "../expectations.ts";

const KIB = 1024;
const MIB = 1024 * KIB;
const LARGEST_BODY = 64 * MIB;

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

const size = z.union([z.number(), z.string()]).transform((value, context) => {
  const [, count, unit = ""] = /^(\d+(?:\.\d+)?)\s*(?:([km])i?)?b?$/.exec(String(value).trim().toLowerCase()) ?? [];
  const bytes = Math.round(Number(count) * ({ k: KIB, m: MIB }[unit] ?? 1));
  if (bytes >= 1 && bytes <= LARGEST_BODY) return bytes;
  context.addIssue("expected a size of at most 64MiB, such as 512KiB or 10MiB");
  return z.NEVER;
});

/** A value read from a file ends in a line break. */
export const headerValue = z
  .union([z.string(), z.number(), z.boolean()])
  .transform((value) => String(value).trim())
  // oxlint-disable-next-line no-control-regex
  .refine((value) => !/[\0-\x08\n-\x1f\x7f]/.test(value), "a header cannot hold a line break or a control character");

/** A mapping by header name, with the names in lower case. */
export function byHeader<Value extends z.ZodType>(value: Value) {
  return z.record(z.string(), value).transform((entries, context) => {
    const lowered: Record<string, z.output<Value>> = {};
    for (const [name, entry] of Object.entries(entries)) {
      const refuse = (message: string) => context.addIssue({ code: "custom", path: [name], message });
      if (!TOKEN.test(name)) refuse(`"${name}" is not a header name`);
      if (Object.hasOwn(lowered, name.toLowerCase())) refuse("this header is given twice");
      lowered[name.toLowerCase()] = entry;
    }
    return lowered;
  });
}

const fields = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()], "expected text").transform(String));

const oauth2 = z.strictObject({
  tokenUrl: httpUrl.describe("The token endpoint."),
  clientId: z.string().trim().min(1).describe("The client's id."),
  clientSecret: z.string().trim().pipe(secret).optional().describe("The client's secret."),
  scopes: oneOrMany(z.string().min(1)).optional().describe("The scopes to ask for."),
  params: fields.optional().describe("More fields for the token request, such as `audience`."),
  clientAuth: z
    .enum(["basic", "body"])
    .optional()
    .describe("Send the secret only as `basic` authentication, or only in the `body`. By default both are tried."),
  tls: tlsOptions.optional().describe("TLS options for the token endpoint. By default it is trusted as the target is."),
});

const auth = z
  .strictObject({
    username: z.string().optional().describe("For Basic or digest authentication."),
    password: secret.optional().describe("For Basic or digest authentication."),
    digest: flag.optional().describe("Use digest authentication, which never sends the password."),
    bearer: headerValue.optional().describe("A token, sent as `Authorization: Bearer`."),
    oauth2: oauth2.optional().describe("Fetch that token with OAuth2 client credentials."),
  })
  .refine(
    ({ username, password, digest, bearer, oauth2 }) =>
      bearer || oauth2
        ? !(bearer && oauth2) && (username ?? password) === undefined && !digest
        : username !== undefined,
    "give either username and password, or bearer, or oauth2",
  );

const milliseconds = (what: string) => millisecondsCondition.optional().describe(`Milliseconds ${what}.`);

const conditions = {
  status: statusCondition.optional().describe("The status code. By default any 2xx."),
  headers: byHeader(condition).optional().describe("A condition for each response header."),
  body: condition.optional().describe("The body as text. Without this the check ends at the headers."),
  url: condition.optional().describe("The address that the redirects ended at."),
  certificateDaysLeft: daysLeftCondition.optional().describe("Days until the chain expires, for every HTTPS hop."),
  durationMs: milliseconds("for the whole check"),
  dnsMs: milliseconds("spent resolving names"),
  connectMs: milliseconds("spent connecting"),
  tlsMs: milliseconds("spent in TLS handshakes"),
  firstByteMs: milliseconds("from sending a request to its response headers"),
  downloadMs: milliseconds("spent reading the body"),
};

export const httpOptions = z.strictObject({
  type: z.literal("http"),
  url: httpUrl.describe("An http or https address. A user and password in it are sent as Basic authentication."),
  method: z
    .string()
    .regex(TOKEN, "expected a method, such as GET or POST")
    .toUpperCase()
    .optional()
    .describe("By default GET, or POST with a body."),
  headers: byHeader(headerValue).optional().describe("Request headers."),
  body: z
    .string("expected text; put it in quotes, or under json to send a value as JSON")
    .optional()
    .describe("The request body."),
  json: z.unknown().optional().describe("A value to send as a JSON body."),
  form: fields.optional().describe("Fields to send as a URL-encoded form."),
  auth: auth.optional().describe("`{ username, password }`, `{ bearer }` or `{ oauth2 }`."),
  connectTo: hostAndPort.optional().describe("A host, or `host:port`, to connect to instead."),
  http2: flag.optional().describe("Speak HTTP/2 at once, with or without TLS."),
  followRedirects: flag.optional().describe("By default true, unless `expect.status` names a redirect."),
  maxRedirects: integer(0, 50).default(10).describe("More redirects than this fail the check."),
  maxBodySize: size.prefault("5MiB").describe("The largest body to read, before and after decompression."),
  lenientHeaders: flag.default(false).describe("Tolerate malformed response headers, such as a control byte."),
  tls: tlsOptions.optional().describe("A private CA, a client certificate and other TLS options."),
  family: family.optional(),
  proxy: httpUrl
    .optional()
    .describe("An HTTP proxy, such as `http://user:password@proxy.internal:3128`. `HTTP_PROXY` is ignored."),
  ...expectAndWarn(conditions, "Conditions on the response."),
});

export type HttpOptions = z.output<typeof httpOptions>;
export type Expectations = HttpOptions["expect"];
