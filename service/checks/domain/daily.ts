import { DAY, MINUTE } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { type Scope, settledWithin, withDeadline } from "../../net/deadline.ts";

/** At least one of the two is there. With both, the value is from before the trouble. */
export interface Known<Value> {
  value?: Value | undefined;
  trouble?: string | undefined;
}

/** The server has answered, and would say the same again, or wants to be left alone. */
export class Refusal extends Error {}

interface Entry<Value> {
  known: Known<Value>;
  answeredAt: number;
  askAgainAt: number;
  failures: number;
  asking?: Promise<Known<Value>> | undefined;
}

const FIRST_PAUSE = 5 * MINUTE;
const OLDEST_VALUE = 7 * DAY;
/** Giving up before the run's deadline keeps a slow server from being reported as a failure. */
const SHARE_OF_TIME_LEFT = 0.9;

/** Puts each question once a day, however many ask. One that found no server is repeated after ever longer pauses. */
export class Daily<Value> {
  readonly #entries = new Map<string, Entry<Value>>();

  /** Never rejects. `subject` names what is asked for. */
  async get(key: string, subject: string, scope: Scope, ask: (scope: Scope) => Promise<Value>): Promise<Known<Value>> {
    const entry = this.#entries.get(key) ?? { known: {}, answeredAt: 0, askAgainAt: 0, failures: 0 };
    this.#entries.set(key, entry);
    if (Date.now() - entry.answeredAt > OLDEST_VALUE) entry.known.value = undefined;
    if (Date.now() < entry.askAgainAt) return entry.known;
    const ms = Math.max(1, Math.round(scope.remainingMs * SHARE_OF_TIME_LEFT));
    if (!entry.asking) return (entry.asking = refresh(entry, subject, withDeadline(ms, ask)));
    return (await settledWithin(entry.asking, ms)) ?? { ...entry.known, trouble: `${subject} has not come yet` };
  }
}

async function refresh<Value>(entry: Entry<Value>, subject: string, answer: Promise<Value>): Promise<Known<Value>> {
  let pause = DAY;
  try {
    Object.assign(entry, { known: { value: await answer }, answeredAt: Date.now(), failures: 0 });
  } catch (error) {
    if (!(error instanceof Refusal)) pause = Math.min(DAY, FIRST_PAUSE * 2 ** entry.failures++);
    entry.known = { ...entry.known, trouble: `cannot get ${subject}: ${messageOf(error)}` };
  }
  entry.askAgainAt = Date.now() + pause;
  entry.asking = undefined;
  return entry.known;
}
