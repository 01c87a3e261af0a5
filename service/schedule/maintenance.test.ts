import assert from "node:assert/strict";
import { test } from "node:test";
import { MINUTE } from "../base/duration.ts";
import { maintenanceSchema } from "../config/maintenance-schema.ts";
import { activeMaintenance } from "./maintenance.ts";
import { selects } from "./selector.ts";

const SHOP = { name: "shop-eu-1", tags: ["web"] };

/** The UTC times at which a Berlin window opens and closes in the three days from `date`. */
function edges(definition, date) {
  const windows = [maintenanceSchema.parse({ name: "work", timezone: "Europe/Berlin", ...definition })];
  const minutes = Array.from({ length: 3 * 24 * 60 }, (_, minute) => Date.parse(date) + minute * MINUTE);
  return minutes
    .filter((at) => activeMaintenance(windows, SHOP, at) !== activeMaintenance(windows, SHOP, at - 1))
    .map((at) => new Date(at).toISOString().slice(5, 16));
}

for (const night of [
  { days: "sat", from: "22:00", to: "04:00" },
  { cron: "0 22 * * sat", duration: "6h" },
]) {
  test(`${Object.keys(night)} follows the wall clock across midnight, a month's end and clock changes`, () => {
    assert.deepEqual(edges(night, "2026-01-30"), ["01-31T21:00", "02-01T03:00"]);
    assert.deepEqual(edges(night, "2026-03-27"), ["03-28T21:00", "03-29T02:00"]);
    assert.deepEqual(edges(night, "2026-10-23"), ["10-24T20:00", "10-25T03:00"]);
  });
}

test("a one-off window is in its zone, unless it gives an offset", () => {
  const window = { start: "2026-07-01 22:00", end: "2026-07-02T01:00:00Z" };
  assert.deepEqual(edges(window, "2026-06-30"), ["07-01T20:00", "07-02T01:00"]);
  assert.deepEqual(edges({ start: "2026-07-02", duration: "1h" }, "2026-06-30"), ["07-01T22:00", "07-01T23:00"]);
});

test("days alone are whole days, and a range may wrap", () => {
  assert.deepEqual(edges({ days: "Saturday-sun" }, "2026-01-30"), ["01-30T23:00", "02-01T23:00"]);
});

test("an open window covers only the tests it selects", () => {
  const window = maintenanceSchema.parse({ name: "always", days: "mon-sun", tags: "db" });
  assert.equal(activeMaintenance([window], SHOP, 0), undefined);
  assert.equal(activeMaintenance([window], { name: "main", tags: ["db"] }, 0), window);
});

test("a selector picks by name, wildcard or tag", () => {
  for (const pattern of ["shop-eu-1", "*", "shop*", "*-1", "s*eu*1"]) assert.ok(selects({ tests: [pattern] }, SHOP));
  for (const pattern of ["shop", "shop.eu.*", "shop-eu*eu-1", "*1*1"]) assert.ok(!selects({ tests: [pattern] }, SHOP));
  assert.ok(selects({}, SHOP));
  assert.ok(selects({ tests: ["other"], tags: ["web"] }, SHOP));
  assert.ok(!selects({ tests: [`${"*a".repeat(50)}*b*`] }, { name: "a".repeat(200), tags: [] }));
});
