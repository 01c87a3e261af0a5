import type { Address } from "../alerting/notice.ts";
import type { Logger } from "../base/log.ts";
import { Dispatcher, type DispatcherOptions } from "../outbox/dispatcher.ts";
import { Ledger } from "../outbox/ledger.ts";
import { StoredOutbox } from "../store/outbox/stored-outbox.ts";
import { Holds } from "./alerts/holds.ts";
import { Reconciler } from "./alerts/reconciler.ts";
import { Troubles } from "./alerts/troubles.ts";
import { DatabaseHealth } from "./offline/database-health.ts";
import { Standby } from "./offline/standby.ts";
import { Coordinator, type CoordinatorParts } from "./replicas/coordinator.ts";
import { Membership } from "./replicas/membership.ts";
import { Vigil } from "./replicas/vigil.ts";
import { BlindSpots } from "./runs/blind-spots.ts";
import { Journal } from "./runs/journal.ts";
import { MaintenanceRecord } from "./runs/maintenance-record.ts";
import { Monitor } from "./runs/monitor.ts";
import { NetworkWatch } from "./runs/network-watch.ts";
import { RunRequests } from "./runs/run-requests.ts";
import { Scheduler, type SchedulerOptions } from "./runs/scheduler.ts";
import { StallMeter } from "./runs/stall-meter.ts";
import type { Setup } from "./setup.ts";
import type { World } from "./world.ts";

/** What the parts ask of the engine, and report to it. */
type Hub = Pick<SchedulerOptions, "onStart" | "onResult" | "onSkip"> &
  Pick<DispatcherOptions, "outbox" | "onOutcome" | "onSetback"> &
  Pick<CoordinatorParts, "onReached" | "onFailed"> & { doubt(): string | undefined };

export type Parts = ReturnType<typeof assemble>;

/** The engine's parts. Each stands only on those above it. */
export function assemble(
  options: { setup: Setup; world: World; exclusive: boolean; actions: { log: Logger } },
  hub: Hub,
) {
  const { setup, world, exclusive } = options;
  const { clock, spool } = world;
  const { log } = options.actions;

  // What is known, and how far it can be trusted.
  const stalls = new StallMeter(clock.local);
  const stalledMs = () => stalls.totalMs;
  const vigil = new Vigil(clock, exclusive ? () => 0 : stalledMs);
  const health = new DatabaseHealth(clock);
  const journal = new Journal();
  const ledger = new Ledger(clock);
  const blindSpots = new BlindSpots();
  const troubles = new Troubles({ clock, ledger, log });

  // From the schedule to incidents.
  const network: NetworkWatch = new NetworkWatch({ ...world, canaries: () => monitor.setup.config.canaries });
  const scheduler = new Scheduler({
    ...hub,
    clock,
    stalledMs,
    run: (test) => network.run(test),
    mayRun: () => vigil.mayAct,
  });
  const requests = new RunRequests(scheduler);
  const monitor = new Monitor(setup, { clock, scheduler, journal, ledger, log });
  const maintenance = new MaintenanceRecord(journal);
  const database = world.connect(1);
  const membership = new Membership({ database, exclusive, monitor, scheduler, journal, ledger, log });

  // From incidents to notices.
  const holds = new Holds({ clock, monitor, scheduler });
  const standby = new Standby({ clock, ledger, holds, health, spool, log });
  const isOurs = (name: string) =>
    standby.outbox !== undefined || (membership.isOurs(name) && !membership.isBeingRenamed(name));
  const mayReturn = (address: Address) => membership.mayReturn(address);
  const reconciler = new Reconciler({ clock, ledger, monitor, holds, isOurs, mayReturn });

  // From notices to messages.
  const outboxPool = world.connect(2);
  const stored = new StoredOutbox(outboxPool);
  const routing = () => monitor.setup.routing;
  const dispatcher = new Dispatcher({ ...hub, clock, log, stalledMs, perform: world.perform, routing, mayReturn });

  // All of it to and from the database.
  const coordinator = new Coordinator({
    ...hub,
    clock,
    database,
    journal,
    ledger,
    membership,
    requests,
    standby,
    vigil,
    log,
    report: () => ({ ...troubles.word, view: membership.view, doubt: hub.doubt() }),
    onQueued: () => dispatcher.wake(),
  });

  const pools = [database, outboxPool];
  return {
    clock,
    stalls,
    vigil,
    health,
    ledger,
    blindSpots,
    troubles,
    network,
    scheduler,
    requests,
    monitor,
    maintenance,
    membership,
    holds,
    standby,
    reconciler,
    stored,
    dispatcher,
    coordinator,
    pools,
  };
}
