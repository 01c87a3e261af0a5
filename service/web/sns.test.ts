import assert from "node:assert/strict";
import { sign } from "node:crypto";
import { createServer } from "node:http";
import { test } from "node:test";
import { listen } from "../../test/support/basics.ts";
import { localCertificate } from "../../test/support/certificates.ts";
import { createLogger } from "../base/log.ts";
import { UnreadableError } from "../mail/event.ts";
import { snsRoutes } from "./sns.ts";

const TOPIC = "arn:aws:sns:eu-west-1:123456789012:feedback";
const SNS = "https://sns.eu-west-1.amazonaws.com";
const { key, cert } = localCertificate();

function signed(fields = {}, { version = "2", privateKey = key, url = `${SNS}/SimpleNotificationService-1.pem` } = {}) {
  const message = {
    Type: "Notification",
    MessageId: "1",
    Message: "héllo",
    Timestamp: "2026-01-01T00:00:00Z",
    TopicArn: TOPIC,
    ...fields,
  };
  const text = Object.keys(message)
    .sort()
    .map((name) => `${name}\n${message[name]}\n`)
    .join("");
  const Signature = sign(version === "1" ? "sha1" : "sha256", Buffer.from(text), privateKey).toString("base64");
  return { ...message, Signature, SignatureVersion: version, SigningCertURL: url };
}

/** Every fetch goes to a server on loopback, which stands in for SNS. */
async function start(t) {
  const world = { fetched: [], taken: [], snsStatus: 200, error: undefined };
  const sns = createServer(({ url }, response) => {
    world.fetched.push(url);
    response.writeHead(world.snsStatus, { location: "/elsewhere.pem" }).end(cert);
  });
  const aws = { topics: [TOPIC], endpoint: `http://127.0.0.1:${await listen(t, sns)}` };
  const take = async (bodies) => (world.taken.push(...bodies), [world.error]);
  const app = snsRoutes({ aws, feedback: { take }, log: createLogger({ level: "error" }) });
  world.post = async (body) => (await app.request("/", { method: "POST", body: JSON.stringify(body) })).status;
  return world;
}

test("takes both signature versions, and fetches the certificate once", async (t) => {
  const { post, taken, fetched } = await start(t);
  assert.deepEqual([await post(signed({}, { version: "1" })), await post(signed({ Subject: "Event" }))], [200, 200]);
  assert.deepEqual([taken, fetched], [["héllo", "héllo"], ["/SimpleNotificationService-1.pem"]]);
});

test("refuses what is unsigned, altered or signed by someone else", async (t) => {
  const { post, taken } = await start(t);
  for (const body of [
    { notificationType: "Bounce" },
    { ...signed(), Signature: "" },
    { ...signed(), Message: "other" },
    { ...signed(), SignatureVersion: "3" },
    signed({}, { privateKey: localCertificate().key }),
  ]) {
    assert.equal(await post(body), 403);
  }
  assert.equal(await post("x".repeat(3_000_000)), 413);
  assert.deepEqual(taken, []);
});

test("fetches nothing for another topic, or for a certificate that is not at the topic's own host", async (t) => {
  const { post, fetched } = await start(t);
  assert.equal(await post(signed({ TopicArn: `${TOPIC}2` })), 403);
  for (const url of [
    "http://sns.eu-west-1.amazonaws.com/a.pem",
    "https://sns.us-east-1.amazonaws.com/a.pem",
    `${SNS}.example.com/a.pem`,
    `${SNS}@example.com/a.pem`,
    `${SNS}:8443/a.pem`,
    `${SNS}/?Action=Publish&x=.pem`,
  ]) {
    assert.equal(await post(signed({}, { url })), 403, url);
  }
  assert.deepEqual(fetched, []);
});

test("confirms a subscription only once it is verified, and only at SNS", async (t) => {
  const { post, fetched } = await start(t);
  const fields = {
    Type: "SubscriptionConfirmation",
    Token: "t",
    SubscribeURL: `${SNS}/?Action=ConfirmSubscription&Token=t`,
  };
  assert.equal(await post({ ...signed(fields), Token: "u" }), 403);
  assert.equal(await post(signed({ ...fields, SubscribeURL: "https://example.com/" })), 403);
  assert.equal(await post(signed({ ...fields, Type: "UnsubscribeConfirmation" })), 200);
  assert.equal(fetched.length, 1);
  assert.deepEqual([await post(signed(fields)), fetched[1]], [200, "/?Action=ConfirmSubscription&Token=t"]);
});

test("asks SNS to try again only when that could help", async (t) => {
  const world = await start(t);
  const statusWith = (changes) => Object.assign(world, changes).post(signed());
  assert.equal(await statusWith({ snsStatus: 302 }), 403);
  assert.equal(await statusWith({ snsStatus: 500 }), 503);
  assert.equal(await statusWith({ snsStatus: 200, error: new Error("no database") }), 503);
  assert.equal(await statusWith({ error: new UnreadableError("it is not JSON") }), 422);
});
