import assert from "node:assert/strict";
import { test } from "node:test";
import { sign, verify } from "./signing.ts";

const NOW = Date.UTC(2026, 0, 15);
const proof = sign("key", "subject", NOW + 60_000);

test("a proof holds until its expiry", () => {
  assert.equal(verify("key", "subject", proof, NOW), "valid");
  assert.equal(verify("key", "subject", proof, NOW + 60_000), "expired");
});

test("a proof is bound to its key, its subject and its expiry", () => {
  const [later] = sign("key", "subject", NOW + 120_000).split(".");
  assert.equal(verify("other", "subject", proof, NOW), "forged");
  assert.equal(verify("key", "other", proof, NOW), "forged");
  for (const forged of [
    proof.replace(/^\w+/, later),
    proof.slice(0, -1),
    `${proof}0`,
    "",
    ".",
    "NaN.",
    "z".repeat(999),
  ]) {
    assert.equal(verify("key", "subject", forged, NOW), "forged");
  }
});
