import { createHash, randomUUID } from "node:crypto";
import { MINUTE } from "../../base/duration.ts";

const MOST_GUESSES = 10;
const WINDOW = MINUTE;
const MOST_CLIENTS = 10_000;

/** Limits how fast a client can guess. */
export class Attempts {
  readonly #clients = new Map<string, { until: number; guesses: Set<string> }>();

  /** How long the client must wait before its next attempt is looked at. */
  waitMs(client: string, now = Date.now()): number {
    const record = this.#clients.get(client);
    return record && record.guesses.size >= MOST_GUESSES ? Math.max(0, record.until - now) : 0;
  }

  /** A `guess` counts once however often it comes, so that a scraper with an old token locks nobody out. */
  failed(client: string, guess: string = randomUUID(), now = Date.now()): void {
    for (const [oldest, { until }] of this.#clients) {
      if (until > now && this.#clients.size < MOST_CLIENTS) break;
      this.#clients.delete(oldest);
    }
    const record = this.#clients.get(client) ?? { until: now + WINDOW, guesses: new Set<string>() };
    record.guesses.add(createHash("sha256").update(guess).digest("base64"));
    this.#clients.set(client, record);
  }
}
