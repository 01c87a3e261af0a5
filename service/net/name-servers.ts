import { Resolver } from "node:dns/promises";
import { codeOf } from "../base/errors.ts";
import { settledWithin } from "./deadline.ts";

/** What one server says of itself, and another may not. */
const OWN_FAULTS = ["ESERVFAIL", "EREFUSED", "ENOTIMP", "EFORMERR", "EBADRESP"];
const ABSENT = ["ENOTFOUND", "ENODATA"];

interface Patience {
  /** Milliseconds until a query is first sent again. */
  timeout: number;
  tries: number;
}

/** DNS servers that stand in for each other. Node's resolver moves on from a silent server, but not from a failing one. */
export class NameServers {
  readonly #patience: Patience;
  readonly #together: Resolver;
  #singly: Resolver[] | undefined;

  /** `addresses` replace those in resolv.conf. */
  constructor(patience: Patience, addresses?: string[]) {
    this.#patience = patience;
    this.#together = this.#resolverOf(addresses);
  }

  get addresses(): string[] {
    return this.#together.getServers();
  }

  get count(): number {
    return this.addresses.length;
  }

  /** Rejects as `query` does. */
  async ask<Answer>(query: (resolver: Resolver) => Promise<Answer>): Promise<Answer> {
    try {
      return await query(this.#together);
    } catch (error) {
      if (!OWN_FAULTS.includes(codeOf(error) ?? "") || this.count < 2) throw error;
      // The error does not say whose it is.
      this.#singly ??= this.addresses.map((address) => this.#resolverOf([address]));
      return this.#preferred(this.#singly.map(query), error);
    }
  }

  cancel(): void {
    for (const resolver of [this.#together, ...(this.#singly ?? [])]) resolver.cancel();
  }

  /** The answer of the first server in the list that has one in good time, or else the next to come. */
  async #preferred<Answer>(queries: Promise<Answer>[], failure: unknown): Promise<Answer> {
    const answers = queries.map(async (query) => {
      await answered(query);
      return { query };
    });
    const earliest = Promise.any(answers).catch(() => undefined);
    for (const answer of answers) {
      const found = await settledWithin(answer, this.#patience.timeout).catch(() => undefined);
      if (found) return found.query;
    }
    return (await earliest)?.query ?? Promise.reject(failure);
  }

  #resolverOf(addresses: string[] | undefined): Resolver {
    const resolver = new Resolver(this.#patience);
    if (addresses) resolver.setServers(addresses);
    return resolver;
  }
}

/** Resolves once the server has answered, also if it says that there is no such record. */
export function answered(query: Promise<unknown>): Promise<unknown> {
  return query.catch((error) => ABSENT.includes(codeOf(error) ?? "") || Promise.reject(error));
}
