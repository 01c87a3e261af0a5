import { MINUTE, SECOND } from "../../base/duration.ts";
import type { Database } from "../../store/database.ts";
import { listMissing, retire } from "../../store/tests.ts";

/** A file that is being written, or a checkout in progress, leaves things out of the config for a moment. */
export const GONE_AFTER = 30 * SECOND;
/** A test that only a newer config had may be missing just because its replica is restarting. */
const NEWER_GONE_AFTER = 5 * MINUTE;
const LOOK_EVERY = MINUTE;

/** Closes what belongs to tests and addresses that have stayed out of every replica's config. */
export class Retirement {
  readonly #database: Database;
  /** By name and stamp, in monotonic time. */
  #missingSince = new Map<string, number>();
  #nextLookAt = 0;

  constructor(database: Database) {
    this.#database = database;
  }

  lookSoon(): void {
    this.#nextLookAt = 0;
  }

  /** `publishedAt` is when this replica's config was. */
  async proceed(publishedAt: number): Promise<void> {
    if (this.#database.clock.monotonic() < this.#nextLookAt) return;
    const listed = await listMissing(this.#database);
    const now = this.#database.clock.monotonic();
    const missing = listed.map((one) => {
      const key = `${one.name} ${one.stamp}`;
      const since = this.#missingSince.get(key) ?? now;
      return {
        ...one,
        key,
        since,
        goneAt: since + ((one.registeredAt ?? 0) > publishedAt + 1 ? NEWER_GONE_AFTER : GONE_AFTER),
      };
    });
    this.#missingSince = new Map(missing.map(({ key, since }) => [key, since]));
    const gone = missing.filter(({ goneAt }) => goneAt <= now);
    if (gone.length > 0) await this.#database.transaction((sql) => retire(sql, gone));
    this.#nextLookAt = missing.reduce(
      (next, { goneAt }) => (goneAt > now ? Math.min(next, goneAt) : next),
      now + LOOK_EVERY,
    );
  }
}
