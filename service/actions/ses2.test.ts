import assert from "node:assert/strict";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import PostalMime from "postal-mime";
import { failureOf, recordingLog, recoveryOf } from "../../test/support/alerts.ts";
import { freePort, listen, scratchDir, until } from "../../test/support/basics.ts";
import { startSmtp } from "../../test/support/smtp.ts";
import { DeliveryError } from "../base/delivery.ts";
import { sendThroughApi } from "../mail/aws/ses-api.ts";
import { readAwsSettings } from "../mail/aws/settings.ts";
import { createMailer } from "../mail/mailer.ts";
import { readMailSettings } from "../mail/settings.ts";
import { actionSchema, actionTypeOf } from "./registry.ts";

// The SDK must find nothing of this machine's.
for (const name of Object.keys(process.env)) if (name.startsWith("AWS_")) delete process.env[name];
const nowhere = `${scratchDir()}/none`;
Object.assign(process.env, {
  AWS_EC2_METADATA_DISABLED: "true",
  AWS_CONFIG_FILE: nowhere,
  AWS_SHARED_CREDENTIALS_FILE: nowhere,
});

const ENV = {
  SES_REGION: "eu-west-1",
  SES_USERNAME: "AKIASENDER",
  SES_SECRET_ACCESS_KEY: "dummy-secret",
  SES_CONFIGURATION_SET: "alerts",
  MAIL_FROM: "Watchpost <alerts@example.com>",
};
const actionOf = (keys) => actionSchema.parse({ name: "oncall", type: "ses2", to: "Désk <ops@example.com>", ...keys });

function perform(services, keys = {}, changes = {}) {
  const action = actionOf(keys);
  const delivery = { id: "d1", recipient: "ops@example.com", alerts: [failureOf()], replyToken: "token", ...changes };
  return actionTypeOf(action).perform(action, delivery, { log: recordingLog(), ...services });
}

/** A stand-in for SES. Set `answer` to script it. */
async function startSes(t, env = {}) {
  const ses = { requests: [], answer: (response) => response.end('{"MessageId":"0102-abc"}') };
  const server = createServer(async (request, response) => {
    ses.requests.push({ url: request.url, headers: request.headers, body: await json(request) });
    ses.answer(response);
  });
  const AWS_ENDPOINT_URL = `http://127.0.0.1:${await listen(t, server)}`;
  return Object.assign(ses, { aws: await readAwsSettings({ env: { ...ENV, AWS_ENDPOINT_URL, ...env } }) });
}

test("it sends the message that email sends, and learns SES's name for it", async (t) => {
  const { aws, requests } = await startSes(t);
  const smtp = await startSmtp(t);
  const mailer = createMailer(await readMailSettings({ env: { ...ENV, SMTP_URL: smtp.url } }));
  t.after(() => mailer.close());
  const recovery = recoveryOf("shop", { evidence: { filename: "response.txt", content: "503" } });
  const changes = { alerts: [{ ...recovery, kind: "failure" }, recovery] };
  assert.equal((await perform({ aws }, { attachEvidence: true }, changes)).providerId, "0102-abc");
  await perform({ mailer }, { type: "email", attachEvidence: true }, changes);

  const [{ url, headers, body }] = requests;
  assert.equal(url, "/v2/email/outbound-emails");
  assert.match(headers.authorization, /Credential=AKIASENDER\/\d+\/eu-west-1\/ses\//);
  assert.deepEqual([body.Destination, body.ConfigurationSetName], [{ ToAddresses: ["ops@example.com"] }, "alerts"]);
  const mail = await PostalMime.parse(Buffer.from(body.Content.Raw.Data, "base64"));
  assert.equal(mail.attachments.length, 1);
  for (const part of ["from", "to", "subject", "messageId", "references", "text", "html", "attachments"]) {
    assert.deepEqual(mail[part], smtp.messages[0][part], part);
  }
});

test("refusals are classed like their SMTP twins, and the SDK never tries again by itself", async (t) => {
  const ses = await startSes(t);
  const unverified = "Email address is not verified. The following identities failed the check in region EU-WEST-1:";
  const cases = [
    [429, "TooManyRequestsException", "Maximum sending rate exceeded.", "temporary", "transport"],
    [429, "TooManyRequestsException", "Daily message quota exceeded.", "ours", "transport", 600_000],
    [400, "LimitExceededException", "Daily message quota exceeded.", "ours", "transport", 600_000],
    [500, "InternalFailure", "Try again", "temporary", "transport"],
    [403, "UnrecognizedClientException", "The security token included in the request is invalid.", "ours", "transport"],
    [400, "MessageRejected", `${unverified} ops@example.com`, "ours", "recipient"],
    [400, "MessageRejected", `${unverified} alerts@example.com`, "ours", "transport"],
    [400, "SendingPausedException", "Sending paused for this account.", "ours", "transport"],
    [404, "NotFoundException", "Configuration set <alerts> does not exist.", "ours", "transport"],
    [400, "BadRequestException", "Illegal address", "permanent", "recipient"],
  ];
  for (const [status, type, message, failureClass, scope, pauseMs] of cases) {
    ses.answer = (response) =>
      response.writeHead(status, { "x-amzn-errortype": type }).end(JSON.stringify({ message }));
    const error = await perform(ses).then(assert.fail, (refusal) => refusal);
    assert.deepEqual([error.failureClass, error.scope, error.pauseMs], [failureClass, scope, pauseMs], error.message);
    assert.ok(error.message.includes(message), error.message);
  }
  assert.equal(ses.requests.length, cases.length);
});

test("what is not an answer from SES is no delivery", async (t) => {
  const ses = await startSes(t);
  for (const answer of [
    (response) => response.end("{}"),
    (response) => response.end("<html>Log in to this network</html>"),
    (response) => response.writeHead(502).end("<html>Bad Gateway</html>"),
    (response) => response.destroy(),
  ]) {
    ses.answer = answer;
    await assert.rejects(perform(ses), { failureClass: "temporary" });
  }
  const aws = { ...ses.aws, endpoint: `http://127.0.0.1:${await freePort()}` };
  await assert.rejects(perform({ aws }), { failureClass: "temporary", message: /connection refused by 127.0.0.1/ });
});

test("an answer that never ends is left at the time limit, or at once when the delivery is taken over", async (t) => {
  const ses = await startSes(t);
  let closed = false;
  ses.answer = (response) => response.on("close", () => (closed = true)).write("{");
  const takenOver = new AbortController();
  const sending = perform(ses, {}, { signal: takenOver.signal });
  await until("the request", () => ses.requests.length);
  takenOver.abort(new Error("paused"));
  await assert.rejects(sending, { failureClass: "temporary", message: /paused$/ });
  await until("the connection to close", () => closed);

  const message = { id: "1", from: ses.aws.from, to: ses.aws.from, subject: "Test", text: "Test" };
  await assert.rejects(sendThroughApi(ses.aws, message, undefined, 50), /timed out after 50ms/);
});

test("without the sender's key, the SDK looks in its usual places", async (t) => {
  const ses = await startSes(t, { SES_SECRET_ACCESS_KEY: "" });
  await assert.rejects(perform(ses), { failureClass: "ours", message: /AWS credentials/ });
  Object.assign(process.env, { AWS_ACCESS_KEY_ID: "AKIAROLE", AWS_SECRET_ACCESS_KEY: "dummy" });
  await perform(ses);
  assert.match(ses.requests[0].headers.authorization, /Credential=AKIAROLE\//);
});

test("a suppressed recipient is not written to", async (t) => {
  const { aws, requests } = await startSes(t);
  const suppressions = { check: () => Promise.reject(new DeliveryError("suppressed", "permanent")) };
  await assert.rejects(perform({ aws, suppressions }), /suppressed/);
  assert.deepEqual(requests, []);
});

test("it says what it lacks, and shares its rate with SMTP to the same SES", async () => {
  const action = actionOf();
  const { missingSetting, transport } = actionTypeOf(action);
  const aws = await readAwsSettings({ env: ENV });
  assert.match(missingSetting(action, {}), /no AWS region/);
  assert.match(missingSetting(action, { aws: { ...aws, from: undefined } }), /no sender/);
  assert.equal(missingSetting(action, { aws }), undefined);

  const through = (region) => ({ aws, mailer: { server: `email-smtp.${region}.amazonaws.com:587`, perSecond: 14 } });
  assert.deepEqual(transport(action, through("eu-west-1")), { name: "smtp", perSecond: 14 });
  assert.deepEqual(transport(action, through("us-east-1")), { name: "ses2", perSecond: 1 });
  assert.equal((await readAwsSettings({ env: { ...ENV, SMTP_RATE: "14" } })).perSecond, 14);
});
