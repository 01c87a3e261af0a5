import { holdSecret } from "../../base/redact.ts";
import { type Condition, condition } from "../../conditions/condition.ts";
import { pattern } from "../../conditions/pattern.ts";
import { withinTimeLimit } from "../../conditions/time-limit.ts";
import { parseJson } from "../../conditions/values.ts";
import { MonitorError, TargetError } from "../../net/errors.ts";
import type { Head } from "../../net/http/head.ts";
import { bodyOf, sentTo } from "../../net/http/request.ts";
import { type HttpUrl, parseUrl, toHttpUrl } from "../../net/http/url.ts";
import type { Problem } from "../check.ts";
import { sessionIn } from "../http/evidence.ts";
import type { HttpCheck } from "../http/http.ts";
import { headerText } from "../http/judge.ts";
import { type Expectations, headerValue } from "../http/schema.ts";
import { fillText, isSavedAddress, mapTexts, namesIn, soleNameIn } from "./placeholders.ts";
import type { Source } from "./save.ts";
import type { Step } from "./steps.ts";

export interface Answer {
  url: HttpUrl;
  response: Head;
  setCookies: string[];
  text: string | undefined;
}

const LONGEST_SEARCH_MS = 250;
const LONGEST_VALUE = 16 * 1024;
const MOST_COOKIES = 40;

const asText = (value: unknown) => (typeof value === "string" ? value : JSON.stringify(value));

/** The values that one run has saved. They and its session cookies are hidden like secrets, until `release`. */
export class Values {
  readonly #saved = new Map<string, { value: unknown; from: HttpUrl }>();
  readonly #releases: (() => void)[] = [];

  has(name: string): boolean {
    return this.#saved.has(name);
  }

  /** Gives a problem for each value that the answer does not hold. */
  save(sources: Record<string, Source>, answer: Answer): Problem[] {
    this.#releases.push(...answer.setCookies.slice(-MOST_COOKIES).flatMap(sessionIn).map(holdSecret));
    return Object.entries(sources).flatMap(([name, source]) => {
      const search = withinTimeLimit(LONGEST_SEARCH_MS, () => ({ value: find(source, answer) }));
      if (!search) throw new MonitorError(`finding ${name} took too long; simplify its pattern or JSONPath`);
      const { value } = search;
      if ((value ?? "") === "") return { message: `cannot save ${name}: found nothing ${placeOf(source)}` };
      if (asText(value).length > LONGEST_VALUE) return { message: `cannot save ${name}: it is larger than 16 KiB` };
      this.#saved.set(name, { value, from: answer.url });
      this.#releases.push(holdSecret(asText(value)));
      return [];
    });
  }

  release(): void {
    for (const release of this.#releases) release();
  }

  /** The step's check with the values in place, each encoded as its place requires. Throws a TargetError. */
  fill({ check, written, uses }: Step): HttpCheck {
    if (uses.length === 0) return check;
    const headers = Object.entries(check.request.headers).map(([name, text]) => [name, this.#header(text)]);
    const body = bodyOf({
      body: written.body && this.#text(written.body),
      form: mapTexts(written.form, (text) => this.#text(text)) as typeof written.form,
      json: mapTexts(written.json, (text) => this.#saved.get(soleNameIn(text) ?? "")?.value ?? this.#text(text)),
    });
    const request = { ...check.request, url: this.#url(written.url), headers: Object.fromEntries(headers), body };
    return {
      ...check,
      request: written.connectTo ? sentTo(request, written.connectTo) : request,
      expect: this.#expectations(check.expect),
      warn: check.warn && this.#expectations(check.warn),
    };
  }

  #text(template: string, encode = (text: string, _name: string, _at: number) => text): string {
    return fillText(template, (name, at) => encode(asText(this.#saved.get(name)?.value), name, at));
  }

  #url(template: string): HttpUrl {
    // Buffer mends half a surrogate pair, on which encodeURIComponent would throw.
    const text = this.#text(template, (value, _, at) =>
      at === 0 ? value : encodeURIComponent(Buffer.from(value).toString()),
    );
    const [first = ""] = isSavedAddress(template) ? namesIn(template) : [];
    const url = parseUrl(text, this.#saved.get(first)?.from.href);
    if (!url) throw new TargetError(`the saved value ${first} is not an http or https address`);
    return toHttpUrl(url);
  }

  #header(template: string): string {
    return this.#text(template, (value, name) => {
      const { data } = headerValue.safeParse(value);
      if (data === undefined)
        throw new TargetError(
          `the saved value ${name} has a line break or a control character, and cannot go into a header`,
        );
      return Buffer.from(data).toString("latin1");
    });
  }

  #expectations({ body, url, headers = {}, ...rest }: Expectations): Expectations {
    return {
      ...rest,
      body: body && this.#condition(body),
      url: url && this.#condition(url),
      headers: Object.fromEntries(Object.entries(headers).map(([name, wanted]) => [name, this.#condition(wanted)])),
    };
  }

  #condition(written: Condition): Condition {
    if (namesIn(written.source).length === 0) return written;
    const { data, error } = condition.safeParse(
      mapTexts(written.source, (text, key) => this.#text(text, key === "matches" ? asLiteral : undefined)),
    );
    if (!data) throw new TargetError(`a saved value does not fit its condition: ${error?.issues[0]?.message}`);
    return data;
  }
}

const asLiteral = (text: string) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

function find({ path, header, cookie, matches }: Source, { response, setCookies, text }: Answer): unknown {
  let value: unknown = text;
  if (path) value = path.select(parseJson(text))?.[0];
  if (header !== undefined) value = headerText(response, header);
  if (cookie !== undefined) {
    value = setCookies
      .findLast((line) => line.startsWith(`${cookie}=`))
      ?.slice(cookie.length + 1)
      .split(";", 1)[0];
  }
  if (!matches || value === undefined) return value;
  const matcher = pattern(matches).matcher(asText(value));
  return matcher.find() ? matcher.group(Math.min(1, matcher.groupCount())) : undefined;
}

function placeOf({ json, header, cookie, matches }: Source): string {
  const place = header ? `the header ${header}` : cookie ? `a cookie named ${cookie}` : "the body";
  return `${matches ? `that matches ${matches} ` : ""}${json ? `at ${json} ` : ""}in ${place}`;
}
