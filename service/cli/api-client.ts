import { userInfo } from "node:os";
import type { Command } from "commander";
import { SECOND } from "../base/duration.ts";
import { messageOf, UserError } from "../base/errors.ts";
import { registerSecret } from "../base/redact.ts";
import { networkError } from "../net/errors.ts";

const TIMEOUT = 30 * SECOND;

export interface ClientFlags {
  url?: string;
  json?: boolean;
}

/** The flags of every command that talks to a running service. */
export function withClientFlags(command: Command): Command {
  return command
    .option("--url <url>", "the running service (default: WATCHPOST_URL, or http://127.0.0.1:8080)")
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      "\nSet WATCHPOST_TOKEN if the service has one. A command that only reads also takes WATCHPOST_READ_TOKEN.",
    );
}

/** The API of a running service. Whatever goes wrong is a UserError that says what to do about it. */
export class ApiClient {
  readonly #url: string;
  readonly #token: string | undefined;
  readonly #tokenName: string;

  constructor({ url }: ClientFlags, env = process.env) {
    this.#url = (url ?? (env.WATCHPOST_URL?.trim() || "http://127.0.0.1:8080")).replace(/\/+$/, "");
    this.#tokenName = env.WATCHPOST_TOKEN?.trim() ? "WATCHPOST_TOKEN" : "WATCHPOST_READ_TOKEN";
    this.#token = env[this.#tokenName]?.trim() || undefined;
    if (this.#token) registerSecret(this.#token);
    if (!/^https?:\/\//i.test(this.#url) || !URL.canParse(this.#url)) {
      throw new UserError(`${url ? "--url" : "WATCHPOST_URL"} must be a URL that starts with http:// or https://`);
    }
  }

  /** `path` lies under /api/v1. */
  async request<Answer>(method: "GET" | "POST" | "DELETE", path: string, body?: object): Promise<Answer> {
    const response = await fetch(`${this.#url}/api/v1${path}`, {
      method,
      headers: { "content-type": "application/json", ...(this.#token && { authorization: `Bearer ${this.#token}` }) },
      ...(body && { body: JSON.stringify(body) }),
      // Following one would turn a POST into a GET, which looks like success.
      redirect: "manual",
      signal: AbortSignal.timeout(TIMEOUT),
    }).catch((error: Error) => {
      const cause = error.cause ? networkError(error.cause, new URL(this.#url).host) : error;
      throw new UserError(
        `Cannot reach Watchpost at ${this.#url}: ${messageOf(cause)}. ` +
          "Start it, or give its address with --url, which comes before WATCHPOST_URL.",
      );
    });
    const answer: unknown = await response.json().catch(() => undefined);
    if (response.ok && answer) return answer as Answer;
    throw new UserError(this.#complaint(response, answer));
  }

  /** Every page of a list. */
  async list<Item>(path: string, filter: Record<string, string | undefined> = {}): Promise<Item[]> {
    const items: Item[] = [];
    const query = new URLSearchParams({ limit: "1000" });
    for (const [key, value] of Object.entries(filter)) if (value !== undefined) query.set(key, value);
    for (;;) {
      const page = await this.request<{ items?: Item[]; nextCursor: string | null }>("GET", `${path}?${query}`);
      if (!Array.isArray(page.items)) throw new UserError(`${this.#url} does not answer as Watchpost does.`);
      items.push(...page.items);
      if (!page.nextCursor) return items;
      query.set("cursor", page.nextCursor);
    }
  }

  #complaint({ status, headers }: Response, answer: unknown): string {
    if (status === 401 && this.#token) return `${this.#url} refused the token in ${this.#tokenName}.`;
    if (status === 401) return `${this.#url} needs its admin token. Set WATCHPOST_TOKEN.`;
    if (headers.has("location")) return `${this.#url} redirects to ${headers.get("location")}. Use the final address.`;
    const { error } = Object(answer) as { error?: unknown };
    return typeof error === "string" ? error : `${this.#url} does not answer as Watchpost does (status ${status}).`;
  }
}

/** Who to record as having acted, unless `--by` says. */
export function currentUser(): string {
  try {
    return userInfo().username;
  } catch {
    // A container may run under an id that has no name.
    return "command line";
  }
}
