import type { Transport } from "../../actions/action.ts";
import type { Address } from "../../alerting/notice.ts";
import type { Blockage, Claim, Lane, Outbox, Outcome } from "../../outbox/outbox.ts";
import type { Database } from "../database.ts";
import { claimLane, listLanes, renewClaim } from "./claim.ts";
import { flagLane, settleClaim } from "./settle.ts";
import { admitSend } from "./transports.ts";

/** The outbox in PostgreSQL, which all replicas work on. */
export class StoredOutbox implements Outbox {
  readonly #database: Database;
  readonly #unsettled = new Map<Claim, Outcome>();
  #flushing: Promise<void> | undefined;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Stores the outcomes that could not be stored when they came. */
  flush(): Promise<void> {
    return (this.#flushing ??= this.#settleRest().finally(() => (this.#flushing = undefined)));
  }

  async #settleRest(): Promise<void> {
    for (const [claim, outcome] of this.#unsettled) {
      await this.#database.transaction((sql) => settleClaim(sql, claim, outcome));
      this.#unsettled.delete(claim);
    }
  }

  async lanes(): Promise<Lane[]> {
    await this.flush();
    return listLanes(this.#database);
  }

  admit(transport: Transport): Promise<number> {
    return admitSend(this.#database, transport);
  }

  claim(lane: Lane, limit: number, party?: string): Promise<Claim | undefined> {
    return this.#database.transaction((sql) => claimLane(sql, lane, limit, party));
  }

  renew(claim: Claim): Promise<void> {
    return renewClaim(this.#database, claim);
  }

  async settle(claim: Claim, outcome: Outcome): Promise<void> {
    await this.#database
      .transaction((sql) => settleClaim(sql, claim, outcome))
      .catch(() => this.#unsettled.set(claim, outcome));
  }

  flag(lane: Address, blockage: Blockage): Promise<void> {
    return this.#database.transaction((sql) => flagLane(sql, lane, blockage));
  }
}
