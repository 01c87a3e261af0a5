import type { Target } from "../alerting/notice.ts";
import { formatDuration, SECOND } from "../base/duration.ts";
import { describeSuppression, type Suppression } from "../mail/suppression.ts";
import type { Setup } from "../runtime/setup.ts";
import type { Sql } from "../store/database.ts";
import { flagDelay, noteDelay, reviewDelays } from "../store/feedback/delays.ts";
import { markBounced, markBouncing, takeHinderedDeliveries } from "../store/feedback/unreachable.ts";

/** Everyone who gets alerts by mail, once for each action that they are on. */
export function mailTargets({ config, routing }: Setup): Target[] {
  const targets = config.actions.flatMap(({ name }) => routing.channel(name)?.targets ?? []);
  return targets.filter(({ recipient }) => recipient.includes("@"));
}

/**
 * Takes back the word that a bounced message was told, and opens the trouble of whoever cannot be reached. That
 * includes a recipient who has just been suppressed over some other mail: the next outage is too late to find out.
 * Says whether anything changed.
 */
export async function reportUnreachable(sql: Sql, setup: Setup, suppressed: Suppression[]): Promise<boolean> {
  const listed = new Map(suppressed.map((suppression) => [suppression.address, suppression]));
  const hindered = await takeHinderedDeliveries(sql);
  for (const delivery of hindered) {
    const { id, recipient, sentAt, kind, reason, detail, failedAt } = delivery;
    const why = [reason, detail].filter(Boolean).join(": ");
    if (kind === "delayed") {
      await noteDelay(sql, id, why);
      continue;
    }
    const suppression = listed.get(recipient);
    const fate = kind === "rejected" ? "was rejected by SES" : "bounced";
    const where = failedAt === recipient ? "" : ` at ${failedAt}`;
    const problem = suppression
      ? describeSuppression(suppression)
      : `a message to ${recipient} ${fate}${where} (${why})`;
    await markBounced(sql, id, problem);
    await markBouncing(sql, delivery, sentAt, setup.routing.blockageOf(delivery, "recipient", problem).trouble);
  }

  const barred = mailTargets(setup).filter(({ recipient }) => listed.has(recipient));
  for (const target of barred) {
    const suppression = listed.get(target.recipient)!;
    const { trouble } = setup.routing.blockageOf(target, "recipient", describeSuppression(suppression));
    await markBouncing(sql, target, suppression.since, trouble);
  }
  return hindered.length + barred.length > 0;
}

/** The same for a message that the provider reports as delayed, once its action's `fallbackAfter` has passed. */
export async function reportLastingDelays(sql: Sql, { routing }: Setup): Promise<boolean> {
  const now = sql.clock.shared();
  const lasting = (await reviewDelays(sql)).filter(
    ({ action, since }) => now >= since + (routing.channel(action)?.pace.fallbackAfter ?? 0),
  );
  for (const delay of lasting) {
    const problem = `a message to ${delay.recipient} has been delayed for ${formatDuration(now - delay.since)} (${delay.detail})`;
    await flagDelay(sql, delay.deliveryId, problem);
    // This very message may yet arrive, and is then proof that the address works.
    await markBouncing(sql, delay, delay.sentAt - SECOND, routing.blockageOf(delay, "recipient", problem).trouble);
  }
  return lasting.length > 0;
}
