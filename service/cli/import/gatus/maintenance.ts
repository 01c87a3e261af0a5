import { DAY, HOUR, MINUTE } from "../../../base/duration.ts";
import { type Draft, durationText, type Item, type Mapping } from "../draft.ts";
import { Fields } from "../fields.ts";
import { millisecondsAt } from "./durations.ts";

/** Makes one window of all that are alike. */
export class Windows {
  readonly #draft: Draft;
  readonly #shared = new Map<string, Item>();

  constructor(draft: Draft) {
    this.#draft = draft;
  }

  /** For one test, or else for all. */
  add(source: unknown, test?: string): void {
    const key = JSON.stringify([source, test === undefined]);
    const known = this.#shared.get(key)?.value.tests as string[] | undefined;
    if (known && test) return void known.push(test);
    const fields = new Fields(source);
    const window = this.#draft.add("maintenance", test ?? "maintenance", (item) => {
      item.value.tests = test && [test];
      if (fields.flag("enabled") === false) item.leftOut = "it is not enabled";
      const period = { ...periodOf(fields), timezone: fields.text("timezone") };
      item.notes.push(...fields.notesOnRest());
      return period;
    });
    this.#shared.set(key, window);
  }
}

function periodOf(fields: Fields): Mapping {
  const [, hours, minutes] = /^(\d\d?):(\d\d)$/.exec(fields.required("start")) ?? [];
  if (!hours) throw fields.mistake("start", "a time such as 23:00");
  const duration = millisecondsAt(fields, "duration");
  if (!duration) throw fields.mistake("duration", "a duration");
  const days = fields.list("every").map((day) => String(day).slice(0, 3).toLowerCase());
  if (duration >= DAY || duration % MINUTE !== 0) {
    return { cron: `${Number(minutes)} ${Number(hours)} * * ${days.join() || "*"}`, duration: durationText(duration) };
  }
  const end = new Date(Number(hours) * HOUR + Number(minutes) * MINUTE + duration);
  return { days: days.length > 0 ? days : undefined, from: `${hours}:${minutes}`, to: end.toISOString().slice(11, 16) };
}
