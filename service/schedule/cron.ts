import { DAY, MINUTE } from "../base/duration.ts";
import { CronPattern, LONGEST_CRON_GAP } from "./cron-pattern.ts";
import { firstWhere, offsetAt, toInstant, toWall } from "./wall-clock.ts";

/**
 * The instants of a cron expression in a time zone. When the clocks change, an expression with a fixed time runs
 * once, whether its time was skipped or repeated; any other runs whenever the clocks show a time that matches.
 */
class Cron {
  readonly #pattern: CronPattern;
  readonly #zone: string;
  /** Two neighbouring instants. Most questions are about the present, and so fall between them. */
  #known = { previous: Infinity, next: -Infinity };

  constructor(expression: string, timeZone: string) {
    this.#pattern = new CronPattern(expression);
    this.#zone = timeZone;
  }

  next(after: number): number {
    if (this.#known.previous <= after && after < this.#known.next) return this.#known.next;
    const first = this.#nextFirstPass(after);
    return this.#pattern.hasFixedTime ? first : Math.min(first, this.#nextSecondPass(after));
  }

  /** Searches with `next`, so that the two cannot disagree about a clock change. */
  previous(atOrBefore: number): number | undefined {
    if (this.#known.previous <= atOrBefore && atOrBefore < this.#known.next) return this.#known.previous;
    const noneSince = (time: number) => this.next(time) > atOrBefore;
    let span = MINUTE;
    for (; noneSince(atOrBefore - span); span *= 4) if (span > LONGEST_CRON_GAP) return undefined;
    const previous = firstWhere(atOrBefore - span, atOrBefore, noneSince);
    this.#known = { previous, next: this.next(atOrBefore) };
    return previous;
  }

  #nextFirstPass(after: number): number {
    let jump: number | undefined;
    for (let wall = toWall(this.#zone, after); ;) {
      wall = this.#pattern.after(wall);
      const instant = toInstant(this.#zone, wall);
      if (instant <= after) continue;
      if (this.#pattern.hasFixedTime || toWall(this.#zone, instant) === wall) return instant;
      // An expression may name nothing but the hour that is skipped each year.
      jump ??= instant;
      if (instant > jump + LONGEST_CRON_GAP) return jump;
    }
  }

  /** The next match by the clock as it is once it has been put back, if that happens about now. */
  #nextSecondPass(after: number): number {
    const offset = offsetAt(this.#zone, after + DAY);
    if (offset >= offsetAt(this.#zone, after - DAY)) return Infinity;
    for (let wall = after + offset; wall < after + offset + DAY;) {
      wall = this.#pattern.after(wall);
      if (offsetAt(this.#zone, wall - offset) === offset) return wall - offset;
    }
    return Infinity;
  }
}

const crons = new Map<string, Cron>();

/** Throws, with a message for the operator, if the expression is not valid. */
export function cronFor(expression: string, timeZone = "UTC"): Cron {
  const key = `${timeZone} ${expression}`;
  let cron = crons.get(key);
  if (!cron) crons.set(key, (cron = new Cron(expression, timeZone)));
  return cron;
}
