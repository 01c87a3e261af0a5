import { SECOND } from "../base/duration.ts";

/** Shares a read while it is under way and for `lifeMs` after, so that a crowd costs no more than one visitor. */
export function briefCache<Value>(lifeMs = 2 * SECOND): (key: string, read: () => Promise<Value>) => Promise<Value> {
  const reads = new Map<string, Promise<Value>>();
  return (key, read) => {
    let value = reads.get(key);
    if (!value) {
      reads.set(key, (value = read()));
      const forget = () => void setTimeout(() => reads.delete(key), lifeMs).unref();
      value.then(forget, forget);
    }
    return value;
  };
}
