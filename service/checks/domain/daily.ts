import { DAY, MINUTE } from "../../base/duration.ts";
import { messageOf } from "../../base/errors.ts";
import { redact } from "../../base/redact.ts";
import { type Scope, settledWithin, withDeadline } from "../../net/deadline.ts";
import type { KeptAnswers } from "../check.ts";

/** At least one of the two is there. With both, the value is from before the trouble. */
export interface Known<Value> {
  value?: Value | undefined;
  trouble?: string | undefined;
}

/** The server has answered, and would say the same again, or wants to be left alone. */
export class Refusal extends Error {}

/** The run that wants to know. */
export interface Asker {
  scope: Scope;
  answers?: KeptAnswers | undefined;
}

/** The part of an entry that is kept in the database. */
interface Answer<Value> {
  known: Known<Value>;
  answeredAt: number;
  askAgainAt: number;
}

interface Entry<Value> extends Answer<Value> {
  failures: number;
  isUnsaved?: boolean;
  asking?: Promise<void> | undefined;
}

const FIRST_PAUSE = 5 * MINUTE;
const OLDEST_VALUE = 7 * DAY;
/** Giving up before the run's deadline keeps a slow server from being reported as a failure. */
const SHARE_OF_TIME_LEFT = 0.9;
const SHARE_FOR_DATABASE = 0.3;

/** Puts each question once a day, however many ask. One that found no server is repeated after ever longer pauses. */
export class Daily<Value> {
  readonly #entries = new Map<string, Entry<Value>>();

  /** Never rejects. `subject` names what is asked for, and a value must be plain JSON. */
  async get(key: string, subject: string, asker: Asker, ask: (scope: Scope) => Promise<Value>): Promise<Known<Value>> {
    const { scope, answers } = asker;
    const entry = this.#entries.get(key) ?? { known: {}, answeredAt: 0, askAgainAt: 0, failures: 0 };
    this.#entries.set(key, entry);
    const timeLeft = (share: number) => Math.max(1, Math.round(scope.remainingMs * share));
    const isDue = () => Date.now() >= entry.askAgainAt;
    const update = async () => {
      if (answers) await recall(entry, settledWithin(answers.read(key), timeLeft(SHARE_FOR_DATABASE)));
      if (isDue()) await refresh(entry, subject, withDeadline(timeLeft(SHARE_OF_TIME_LEFT), ask));
    };

    if (entry.asking) await settledWithin(entry.asking, timeLeft(SHARE_OF_TIME_LEFT));
    else if (isDue()) await (entry.asking = update().finally(() => (entry.asking = undefined)));
    if (Date.now() - entry.answeredAt > OLDEST_VALUE) entry.known.value = undefined;
    if (answers && entry.isUnsaved) save(entry, key, answers);
    return isDue() ? { ...entry.known, trouble: `${subject} has not come yet` } : entry.known;
  }
}

/** Takes over what an earlier process or another replica has heard, if that is news. */
async function recall<Value>(entry: Entry<Value>, reading: Promise<unknown>): Promise<void> {
  const kept = (await reading.catch(() => undefined)) as Answer<Value> | undefined;
  if (kept && (kept.askAgainAt > entry.askAgainAt || kept.answeredAt > entry.answeredAt)) Object.assign(entry, kept);
}

/** No run waits for this. If it fails, the next run tries again. */
function save<Value>(entry: Entry<Value>, key: string, answers: KeptAnswers): void {
  const { known, answeredAt, askAgainAt } = entry;
  entry.isUnsaved = false;
  answers.write(key, { known, answeredAt, askAgainAt }).catch(() => (entry.isUnsaved = true));
}

async function refresh<Value>(entry: Entry<Value>, subject: string, answer: Promise<Value>): Promise<void> {
  let isAnswered = true;
  try {
    Object.assign(entry, { known: { value: await answer }, answeredAt: Date.now(), failures: 0 });
  } catch (error) {
    isAnswered = error instanceof Refusal;
    entry.known = { ...entry.known, trouble: redact(`cannot get ${subject}: ${messageOf(error)}`) };
  }
  entry.askAgainAt = Date.now() + (isAnswered ? DAY : Math.min(DAY, FIRST_PAUSE * 2 ** entry.failures++));
  // A restart may be what mends the way to a server, so the pause after a failure is not kept.
  entry.isUnsaved = isAnswered;
}
