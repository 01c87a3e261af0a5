import { assess, type Standing, STANDINGS } from "../alerting/standing.ts";
import { situationOf } from "../runtime/setup.ts";
import { readCases } from "../store/cases/read.ts";
import type { Web } from "./context.ts";

/** With `until` also for those who are being told: by when they are to have been. */
export type ShownStanding = Pick<Standing, "action" | "recipient" | "standing" | "reason" | "until" | "fallbackFor">;

/** By open incident, where its recipients stand, worst first. It is read from the database, so any replica can say. */
export async function readStandings({ database, engine }: Web, ids: string[]): Promise<Map<string, ShownStanding[]>> {
  const cases = ids.length > 0 ? await readCases(database, ids) : [];
  const [wall, shared] = [database.clock.now(), database.clock.shared()];
  const shown = ({ dueAt, ...rest }: Standing) => ({ ...rest, until: rest.until ?? (dueAt && dueAt - shared + wall) });
  const rank = ({ standing }: Standing) => STANDINGS.indexOf(standing);
  return new Map(
    cases
      .filter(({ incident }) => incident.closedAt === undefined)
      .map((found) => {
        const { standings } = assess(found, situationOf(engine.setup, found.incident, shared));
        return [found.incident.id, standings.sort((a, b) => rank(a) - rank(b)).map(shown)];
      }),
  );
}
