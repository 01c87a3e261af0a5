import assert from "node:assert/strict";
import { test } from "node:test";
import { identityOf, roleOf } from "./identity.ts";

const settings = { operators: ["kim@example.com", "group:sre"], viewers: ["@example.com"], groupsClaim: "roles" };
const verified = (email) => ({ email, email_verified: true });

test("a role takes a verified address or a group that is on a list", () => {
  for (const [role, ...sources] of [
    ["operator", verified("Kim@Example.com")],
    ["operator", { sub: "1" }, { roles: ["sales", "sre"] }],
    ["operator", { roles: "sre" }],
    ["viewer", { email: "sales@example.com", email_verified: "true" }],
    ["viewer", verified("\u212aim@example.com")],
    ["viewer", { email: "kim@example.com" }, verified("sales@example.com")],
    [undefined, { email: "kim@example.com" }],
    [undefined, { email: "kim@example.com", email_verified: "false" }],
    [undefined, verified("kim@mail.example.com")],
    [undefined, verified("kim@example.com@example.org")],
    [undefined, verified("group:sre")],
    [undefined, { groups: ["sre"], roles: ["@example.com", "SRE"] }],
  ]) {
    assert.equal(roleOf(identityOf(sources, settings), settings), role, JSON.stringify(sources));
  }
});
