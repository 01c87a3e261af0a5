import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { test } from "node:test";
import { packagePath } from "../../service/base/package-path.ts";
import { needs } from "../support/basics.ts";

test("systemd accepts the unit without a word, and finds it well confined", needs("systemd-analyze"), () => {
  const unit = packagePath("deploy/systemd/watchpost.service");
  const analyze = (...args) => spawnSync("systemd-analyze", [...args, unit], { encoding: "utf8" });
  const { status, stderr } = analyze("verify");
  assert.deepEqual([status, stderr.includes("watchpost")], [0, false], stderr);
  assert.equal(analyze("security", "--offline=true", "--threshold=20").status, 0);
});
