import assert from "node:assert/strict";
import { test } from "node:test";
import { HOUR, MINUTE, SECOND } from "./duration.ts";
import { SharedClock } from "./shared-clock.ts";

const NOON = Date.UTC(2026, 0, 1, 12);

/** A machine whose own clock is `skew` off, and a function that gives it a reading of the database. */
function machine(skew = 0) {
  const time = { elapsed: 0 };
  const clock = new SharedClock({ now: () => NOON + skew + time.elapsed, monotonic: () => time.elapsed });
  const read = (reading) => clock.agree({ offset: 0, ...reading }, time.elapsed);
  return { time, clock, read };
}

test("a machine whose clock is wrong goes by the database's, and says how far its guess was off", () => {
  const { time, clock, read } = machine(5 * MINUTE);
  assert.equal(clock.now(), NOON + 5 * MINUTE);
  assert.deepEqual(read({ wall: NOON }), { movedBy: -5 * MINUTE });
  time.elapsed = SECOND;
  assert.deepEqual([clock.now(), clock.shared()], [NOON + SECOND, NOON + SECOND]);
});

for (const step of [-HOUR, HOUR]) {
  test(`a step of ${step / HOUR}h moves the calendar and not shared time, also for a replica that joins later`, () => {
    const { time, clock, read } = machine();
    read({ wall: NOON });
    time.elapsed = SECOND;
    const wall = NOON + SECOND + step;
    assert.deepEqual(read({ wall, latest: NOON }), { offset: -step, movedBy: 0, lostTrack: false });
    assert.deepEqual([clock.now(), clock.shared()], [wall, NOON + SECOND]);

    const late = machine(step);
    assert.equal(late.read({ wall, offset: -step, latest: NOON + SECOND }).offset, undefined);
    assert.equal(late.clock.shared(), clock.shared());
  });
}

test("a clock that was set back while no replica ran is made up for", () => {
  const { clock, read } = machine(-HOUR);
  assert.deepEqual(read({ wall: NOON - HOUR, latest: NOON }), { offset: HOUR, movedBy: HOUR, lostTrack: true });
  assert.equal(clock.shared(), NOON);
});

test("a machine that was suspended catches up with the others, and does not set them back", () => {
  const { clock, read } = machine();
  read({ wall: NOON });
  assert.equal(read({ wall: NOON + HOUR, latest: NOON + HOUR - 500 }).offset, undefined);
  assert.equal(clock.shared(), NOON + HOUR);
});
