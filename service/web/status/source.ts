import { setTimeout as sleep } from "node:timers/promises";
import { MINUTE, SECOND } from "../../base/duration.ts";
import type { Config } from "../../config/schema.ts";
import type { Web } from "../context.ts";
import { explain } from "../errors.ts";
import { type Facts, readFacts } from "./facts.ts";
import { summarise, type Summary } from "./summary.ts";

const SHARED_FOR = 2 * SECOND;
/** How long a visitor waits for the database when there is something older to show. */
const PATIENCE = 1.5 * SECOND;
const UNVISITED_READ_EVERY = 10 * SECOND;

interface Read {
  config: Config;
  done: Promise<void>;
  doneOrLate: Promise<unknown>;
}

/** Gives any number of visitors the same summary, from one read at a time, and outlasts the database. */
class StatusSource {
  readonly #web: Web;
  #facts?: Facts;
  #failed = false;
  #read?: Read;
  #shared?: { config: Config; summary: Promise<Summary>; expiresAt: number };

  constructor(web: Web) {
    this.#web = web;
    // The first visitor often comes only once things are down, when it is too late to ask.
    setInterval(() => {
      const { config } = web.engine.setup;
      if (config.statusPage || config.tests.some((test) => test.public)) this.#reading(config);
    }, UNVISITED_READ_EVERY).unref();
  }

  summary(): Promise<Summary> {
    const { config } = this.#web.engine.setup;
    if (this.#shared?.config !== config || performance.now() > this.#shared.expiresAt) {
      const shared = { config, summary: this.#summarise(config), expiresAt: Infinity };
      const expire = () => (shared.expiresAt = performance.now() + SHARED_FOR);
      shared.summary.then(expire, expire);
      this.#shared = shared;
    }
    return this.#shared.summary;
  }

  /** Lets whoever has just written a notice see it at once. */
  refresh(): void {
    this.#shared = this.#read = undefined;
    this.#reading(this.#web.engine.setup.config);
  }

  async #summarise(config: Config): Promise<Summary> {
    const { done, doneOrLate } = this.#reading(config);
    await (this.#facts ? doneOrLate : done);
    const now = this.#web.database.clock.now();
    const stale = this.#failed || !this.#facts || now - this.#facts.at > MINUTE;
    return summarise(config, this.#facts, stale, now);
  }

  #reading(config: Config): Read {
    if (this.#read?.config === config) return this.#read;
    const end = (facts?: Facts) => {
      // A later read has taken its place.
      if (this.#read !== read) return void (this.#facts ??= facts);
      this.#read = undefined;
      this.#failed = !facts;
      this.#facts = facts ?? this.#facts;
    };
    const done = readFacts(this.#web, config, this.#facts).then(end, (error) => {
      // Logs it, unless it is the database's outage.
      explain(error, this.#web);
      end();
    });
    const read: Read = { config, done, doneOrLate: Promise.race([done, sleep(PATIENCE, undefined, { ref: false })]) };
    return (this.#read = read);
  }
}

const sources = new WeakMap<Web, StatusSource>();

export function statusSourceOf(web: Web): StatusSource {
  if (!sources.has(web)) sources.set(web, new StatusSource(web));
  return sources.get(web)!;
}
