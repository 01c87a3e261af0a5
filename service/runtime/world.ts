import type { ActionServices } from "../actions/action.ts";
import { actionTypeOf } from "../actions/registry.ts";
import type { SharedClock } from "../base/shared-clock.ts";
import type { CheckServices } from "../checks/check.ts";
import type { RunResult } from "../checks/result.ts";
import { type RunnableTest, runTest } from "../checks/run-test.ts";
import { type OwnNetwork, ownNetwork } from "../net/own-network.ts";
import type { Uplink } from "../net/uplink.ts";
import type { Perform } from "../outbox/attempt.ts";
import type { Connection } from "../store/connection.ts";
import { Database } from "../store/database.ts";
import type { Spool } from "./offline/spool.ts";

/** All that the engine touches outside itself. Time and faults come in only here, and the simulator supplies its own. */
export interface World {
  clock: SharedClock;
  /** Opens a pool of this many connections. */
  connect(connections: number): Database;
  run(test: RunnableTest): Promise<RunResult>;
  network: OwnNetwork;
  perform: Perform;
  spool: Spool;
}

export function realWorld(
  clock: SharedClock,
  connection: Connection,
  actions: ActionServices,
  checks: CheckServices,
  { spool, uplink }: { spool: Spool; uplink: Uplink },
): World {
  return {
    clock,
    spool,
    connect: (connections) => new Database(connection, connections, clock),
    run: (test) => runTest(test, checks),
    network: ownNetwork(uplink),
    perform: (action, delivery) => actionTypeOf(action).perform(action, delivery, actions),
  };
}
