import type { Target } from "../alerting/change.ts";
import { describeSuppression, type Suppression } from "../mail/suppression.ts";
import type { Setup } from "../runtime/setup.ts";
import type { Sql } from "../store/database.ts";
import { divertDelivery, markBouncing, takeLostDeliveries } from "../store/feedback/unreachable.ts";

/** Everyone who gets alerts by mail, once for each action that they are on. */
export function mailTargets({ config, routing }: Setup): Target[] {
  const targets = config.actions.flatMap(({ name }) => routing.channel(name)?.targets ?? []);
  return targets.filter(({ recipient }) => recipient.includes("@"));
}

/**
 * Sends the alerts of bounced messages to their fallback, and tells the others who cannot be reached. That includes a
 * recipient who has just been suppressed over some other mail: the next outage is too late to find out.
 * Says whether anything was queued.
 */
export async function reportUnreachable(sql: Sql, setup: Setup, suppressed: Suppression[]): Promise<boolean> {
  const listed = new Map(suppressed.map((suppression) => [suppression.address, suppression]));
  const lost = await takeLostDeliveries(sql);
  for (const delivery of lost) {
    const { id, recipient, sentAt, kind, reason, detail, failedAt } = delivery;
    const suppression = listed.get(recipient);
    const fate = kind === "rejected" ? "was rejected by SES" : "bounced";
    const where = failedAt === recipient ? "" : ` at ${failedAt}`;
    const cause = suppression
      ? describeSuppression(suppression)
      : `a message to ${recipient} ${fate}${where} (${[reason, detail].filter(Boolean).join(": ")})`;
    const diversion = setup.routing.diversionFor(delivery, "recipient", cause, sql.clock.now());
    await divertDelivery(sql, id, diversion);
    await markBouncing(sql, delivery, sentAt, diversion);
  }

  let told = lost.length > 0;
  for (const target of mailTargets(setup)) {
    const suppression = listed.get(target.recipient);
    if (!suppression) continue;
    const diversion = setup.routing.diversionFor(
      target,
      "recipient",
      describeSuppression(suppression),
      sql.clock.now(),
    );
    await markBouncing(sql, target, suppression.since, diversion);
    told = true;
  }
  return told;
}
