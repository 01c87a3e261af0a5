import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { readConfig } from "../config/read.ts";
import { readerPolicy } from "./policies.ts";
import { senderPolicy } from "./sending-policies.ts";

/** IAM's names for each call of the SDK. */
const ACTIONS = {
  ReceiveMessage: ["sqs:ReceiveMessage"],
  DeleteMessageBatch: ["sqs:DeleteMessage"],
  GetQueueAttributes: ["sqs:GetQueueAttributes"],
  GetObject: ["s3:GetObject", "s3:ListBucket"],
  GetAccount: ["ses:GetAccount"],
  GetEmailIdentity: ["ses:GetEmailIdentity"],
  GetSuppressedDestination: ["ses:GetSuppressedDestination"],
  DeleteSuppressedDestination: ["ses:DeleteSuppressedDestination"],
  // With raw content.
  SendEmail: ["ses:SendRawEmail"],
};

function callsOfTheService() {
  const root = new URL("../../service/", import.meta.url);
  return readdirSync(root, { recursive: true })
    .filter((path) => /(?<!\.test)\.ts$/.test(path))
    .flatMap((path) => [...readFileSync(new URL(path, root), "utf8").matchAll(/new (?:sdk\.)?(\w+)Command\(/g)])
    .map(([, name]) => name);
}

test("the two users may make each call that the service makes, and no other", () => {
  const account = { region: "eu-west-1", accountId: "123456789012" };
  const policies = [
    readerPolicy({ ...account, queueArn: "queue", deadLetterQueueArn: "dead", bucketArn: "bucket" }),
    senderPolicy({ ...account, domain: "example.com" }),
  ];
  const allowed = policies.flatMap((policy) => JSON.parse(policy).Statement).flatMap(({ Action }) => Action);
  assert.deepEqual(new Set(allowed), new Set(callsOfTheService().flatMap((call) => ACTIONS[call] ?? call)));
});

test("limits that would not fit into a user's policy are refused before anything is created", () => {
  function problemsWith(count) {
    const recipients = Array.from({ length: count }, (_, n) => `colleague${n}@example.com`);
    const values = {
      "aws:region": "eu-west-1",
      "w:domain": "example.com",
      "w:senderLimits": JSON.stringify({ recipients }),
    };
    return readConfig({ project: "w", stack: "staging", values }).problems;
  }
  assert.equal(problemsWith(40), undefined);
  assert.match(problemsWith(80)[0], /more than the 2 KB that IAM allows/);
});
