import { type Context, createContext, Script } from "node:vm";
import { codeOf } from "../base/errors.ts";
import { forgetPatterns } from "./pattern.ts";

const callWork = new Script("work()");
let context: Context | undefined;

/** Gives undefined if the time ran out. A script's timeout is the one way to stop synchronous code; it is no sandbox. */
export function withinTimeLimit<T>(ms: number, work: () => T): T | undefined {
  context ??= createContext();
  context.work = work;
  try {
    return callWork.runInContext(context, { timeout: Math.ceil(ms) }) as T;
  } catch (error) {
    // The timeout is an Error of the other context, so `instanceof` does not know it.
    if (codeOf(error) !== "ERR_SCRIPT_EXECUTION_TIMEOUT" && error instanceof Error) throw error;
    forgetPatterns();
    return undefined;
  } finally {
    context.work = undefined;
  }
}
