// RDAP is the registries' successor to WHOIS: RFC 9224 says how to find a server, and RFC 9083 what it answers.
import { getDomain } from "tldts";
import { isMapping } from "../../conditions/values.ts";
import type { Scope } from "../../net/deadline.ts";
import { TargetError } from "../../net/errors.ts";
import { fetchJson, type JsonAnswer } from "../../net/http/fetch-json.ts";
import { prepareRequest } from "../../net/http/request.ts";
import { type HttpUrl, parseUrl, toHttpUrl } from "../../net/http/url.ts";
import { asciiName } from "../../net/name-files.ts";
import type { TlsSettings } from "../../net/tls-options.ts";
import { type Asker, Daily, type Known, Refusal } from "./daily.ts";

export interface Registration {
  /** What is registered: `example.co.uk` for `www.example.co.uk`. */
  name: string;
  registry: string;
  /** Missing if the domain is not registered. */
  status?: string[];
  expiresAt?: number | undefined;
}

interface Question {
  name: string;
  registry?: HttpUrl | undefined;
  bootstrap?: HttpUrl | undefined;
  tls?: TlsSettings | undefined;
  proxy?: HttpUrl | undefined;
}

/** Each suffix, with the address of its server. */
type ServerList = [suffix: string, href: string][];

const IANA = toHttpUrl(new URL("https://data.iana.org/rdap/dns.json"));

const lists = new Daily<ServerList>();
const registrations = new Daily<Registration>();

/** Never rejects. */
export async function registrationOf(question: Question, asker: Asker): Promise<Known<Registration>> {
  const host = asciiName(question.name).replace(/\.$/, "");
  const name = getDomain(host) ?? host;
  const { value: registry, trouble } = await registryOf(name, question, asker);
  if (!registry) return { trouble };
  const address = new URL(registry.href);
  address.pathname = `${address.pathname.replace(/\/$/, "")}/domain/${name}`;
  const url = { ...toHttpUrl(address), authorization: registry.authorization };
  return registrations.get(keyOf(url, question), `the registration of ${name}`, asker, async (own) =>
    readRegistration(await get(url, question, own), { name, registry: registry.authority }),
  );
}

async function registryOf(name: string, question: Question, asker: Asker): Promise<Known<HttpUrl>> {
  const { registry, bootstrap = IANA } = question;
  if (registry) return { value: registry };
  const list = await lists.get(keyOf(bootstrap, question), "the list of RDAP servers", asker, async (own) =>
    readList(await get(bootstrap, question, own), bootstrap.authority),
  );
  if (!list.value) return { trouble: list.trouble };
  const suffixes = name.split(".").map((_, index, labels) => labels.slice(index).join("."));
  const href = suffixes.map((suffix) => list.value?.find(([listed]) => listed === suffix)?.[1]).find(Boolean);
  return href
    ? { value: toHttpUrl(new URL(href)) }
    : { trouble: `no RDAP server is listed for .${suffixes.at(-1)}; if it has one, set registry` };
}

/** A way there that has been corrected is tried at once. */
const keyOf = (url: HttpUrl, { tls, proxy }: Question) => JSON.stringify([url, tls, proxy]);

function get(url: HttpUrl, { tls, proxy }: Question, scope: Scope): Promise<JsonAnswer> {
  const request = prepareRequest({ url, tls, headers: { accept: "application/rdap+json, application/json" } });
  return fetchJson(request, { followRedirects: true, proxy, family: undefined }, scope);
}

function unusable({ status, statusText }: JsonAnswer, server: string): Error {
  const message = `${server} answered ${`${status} ${statusText}`.trim()}${status === 200 ? ", but not in RDAP" : ""}`;
  return status >= 500 ? new TargetError(message) : new Refusal(message);
}

const listIn = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const textsIn = (value: unknown) => listIn(value).filter((item) => typeof item === "string");

function readList(answer: JsonAnswer, server: string): ServerList {
  const bySuffix = new Map<string, string>();
  for (const [suffixes, addresses] of listIn(answer.fields.services).map(listIn)) {
    const urls = textsIn(addresses)
      .flatMap((text) => parseUrl(text) ?? [])
      .map(toHttpUrl);
    const url = urls.find(({ secure }) => secure) ?? urls[0];
    if (url) for (const suffix of textsIn(suffixes)) bySuffix.set(suffix.toLowerCase(), url.href);
  }
  if (answer.status !== 200 || bySuffix.size === 0) throw unusable(answer, server);
  return [...bySuffix];
}

function readRegistration(answer: JsonAnswer, about: Registration): Registration {
  const { objectClassName, ldhName, events, status } = answer.fields;
  if (answer.status === 404) return about;
  if (answer.status !== 200 || !(objectClassName ?? ldhName ?? events)) throw unusable(answer, about.registry);
  // A registry renews a lapsed domain by itself for a while, so the registrar's date may be the earlier one.
  const dates = listIn(events)
    .filter(isMapping)
    .filter(({ eventAction }) => /^(registrar )?expiration$/i.test(String(eventAction)))
    .map(({ eventDate }) => Date.parse(String(eventDate)))
    .filter(Number.isFinite);
  return { ...about, status: textsIn(status), expiresAt: dates.length > 0 ? Math.min(...dates) : undefined };
}
