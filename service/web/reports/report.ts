import type { Test } from "../../config/schema.ts";
import { monthAt, stretchOfMonth } from "../../schedule/calendar.ts";
import { type Spent, type Stretch, totalOf, uptimeOf } from "../../schedule/uptime.ts";
import { countOutages, type OutageCounts } from "../../store/outages.ts";
import { spentByTest } from "../../store/uptime.ts";
import type { Web } from "../context.ts";
import { timeZoneOf } from "../status/facts.ts";

/** Of one test, or summed over the tests of a tag. */
export interface Figures {
  name: string;
  title?: string;
  availability?: number;
  monitoredMs: number;
  downMs: number;
  maintenanceMs: number;
  incidents: number;
  acknowledged: number;
  meanTimeToAcknowledgeMs?: number;
}

export interface Report extends Stretch {
  month: string;
  timezone: string;
  begun: boolean;
  complete: boolean;
  tests: Figures[];
  tags: Figures[];
}

type Measured = Spent & OutageCounts;

const NO_OUTAGES: OutageCounts = { incidents: 0, acknowledged: 0, toAcknowledgeMs: 0 };

export async function readReport(
  { engine, database }: Web,
  wanted: { month?: string; timezone?: string },
): Promise<Report> {
  const { config } = engine.setup;
  const now = database.clock.now();
  const { timezone = timeZoneOf(config), month = monthAt(timezone, now) } = wanted;
  const stretch = stretchOfMonth(month, timezone);
  const spent = await spentByTest(database, config.tests, [stretch], now);
  const outages = await countOutages(database, [...spent.keys()], stretch);
  const measured = ({ name }: Test): Measured => ({ ...spent.get(name)![0]!, ...(outages.get(name) ?? NO_OUTAGES) });

  const byTag = new Map<string, Measured[]>();
  for (const test of config.tests) {
    for (const tag of new Set(test.tags)) (byTag.get(tag) ?? byTag.set(tag, []).get(tag)!).push(measured(test));
  }
  const byName = (a: Figures, b: Figures) => (a.name < b.name ? -1 : 1);
  return {
    month,
    timezone,
    ...stretch,
    begun: stretch.from <= now,
    complete: stretch.to <= now,
    tests: config.tests.map((test) => ({ ...figuresOf(test.name, [measured(test)]), title: test.title })).sort(byName),
    tags: [...byTag].map(([tag, parts]) => figuresOf(tag, parts)).sort(byName),
  };
}

function figuresOf(name: string, parts: Measured[]): Figures {
  const spent = totalOf(parts);
  const sum = (key: keyof OutageCounts) => parts.reduce((total, part) => total + part[key], 0);
  const acknowledged = sum("acknowledged");
  return {
    name,
    availability: uptimeOf(spent),
    monitoredMs: spent.upMs + spent.downMs,
    downMs: spent.downMs,
    maintenanceMs: spent.maintenanceMs,
    incidents: sum("incidents"),
    acknowledged,
    meanTimeToAcknowledgeMs: acknowledged > 0 ? Math.round(sum("toAcknowledgeMs") / acknowledged) : undefined,
  };
}
