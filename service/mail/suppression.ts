import { type Clock, systemClock } from "../base/clock.ts";
import { DeliveryError } from "../base/delivery.ts";
import { SECOND } from "../base/duration.ts";
import { settledWithin } from "../net/deadline.ts";

export const SUPPRESSION_REASONS = ["bounce", "complaint", "soft-bounce", "manual"] as const;

/** An address that gets no mail. */
export interface Suppression {
  /** Bare, and in lower case. */
  address: string;
  reason: (typeof SUPPRESSION_REASONS)[number];
  detail: string;
  since: number;
  /** Absent when it lasts until someone removes it. */
  until?: number;
}

const LOOKUP_PATIENCE = SECOND;

export function describeSuppression({ address, reason, detail, until }: Suppression): string {
  const why = {
    bounce: "it bounced",
    complaint: "its owner complained",
    "soft-bounce": "it keeps bouncing",
    manual: "by hand",
  };
  const ending = until ? ` until ${new Date(until).toISOString().slice(0, 16).replace("T", " ")} UTC` : "";
  return (
    `${address} is suppressed${ending} (${why[reason]}${detail && `: ${detail}`}). ` +
    `Once that is mended, run: watchpost suppressions remove ${address}`
  );
}

/** Stands before every send. While the database gives no answer, the last one it gave holds. */
export class SuppressionGuard {
  readonly #lookUp: (addresses: string[]) => Promise<Suppression[]>;
  readonly #clock: Clock;
  readonly #known = new Map<string, Suppression>();

  constructor(lookUp: (addresses: string[]) => Promise<Suppression[]>, clock = systemClock) {
    this.#clock = clock;
    this.#lookUp = lookUp;
  }

  /** Never rejects, and takes a second at most. */
  async refresh(addresses: string[]): Promise<void> {
    const found = await settledWithin(this.#lookUp(addresses), LOOKUP_PATIENCE, this.#clock).catch(() => undefined);
    if (!found) return;
    for (const address of addresses) this.#known.delete(address);
    for (const suppression of found) this.#known.set(suppression.address, suppression);
  }

  /** Throws for a suppressed address: to skip it would lose an alert in silence. */
  async check(recipient: string): Promise<void> {
    const address = recipient.toLowerCase();
    await this.refresh([address]);
    const suppression = this.#known.get(address);
    if (!suppression || (suppression.until ?? Infinity) <= this.#clock.now()) return;
    throw new DeliveryError(describeSuppression(suppression), "permanent", { scope: "recipient" });
  }
}
