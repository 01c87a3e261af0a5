import assert from "node:assert/strict";
import { test } from "node:test";
import { scratchDir } from "../../../test/support/basics.ts";
import { startSesAccount } from "../../../test/support/ses-account.ts";
import { redact } from "../../base/redact.ts";
import { readMailSettings } from "../settings.ts";
import { liftAccountSuppression } from "./ses-suppression.ts";
import { queueClientConfig, readAwsSettings } from "./settings.ts";

test("settings come from the files, each of which yields to a variable", async () => {
  const secretsDir = scratchDir({
    "aws/SES_REGION": "eu-west-1\n",
    "aws/SQS_QUEUE_URL": "https://sqs.eu-west-1.amazonaws.com/123456789012/mail",
    "aws/SES_USERNAME.secret": "AKIASENDER",
    "aws/READER_ACCESS_KEY_ID.secret": "AKIAREADER",
    "aws/READER_SECRET_ACCESS_KEY.secret": "from-the-file",
  });
  const aws = await readAwsSettings({
    secretsDir,
    env: { AWS_REGION: "us-east-1", READER_SECRET_ACCESS_KEY: "from-the-variable" },
  });
  assert.deepEqual(
    [aws.region, aws.sender, aws.reader],
    ["eu-west-1", undefined, { accessKeyId: "AKIAREADER", secretAccessKey: "from-the-variable" }],
  );
  assert.equal(redact("from-the-variable"), "[redacted]");
  assert.equal(await readAwsSettings({ env: {} }), undefined);
});

test("the configuration set's variable holds for SMTP as for the API", async () => {
  const env = {
    SMTP_URL: "smtp://127.0.0.1",
    MAIL_FROM: "w@example.com",
    SES_REGION: "eu-west-1",
    SES_CONFIGURATION_SET: "alerts",
  };
  for (const read of [readMailSettings, readAwsSettings])
    assert.equal((await read({ env })).configurationSet, "alerts");
});

test("a queue is asked in its own region", () => {
  for (const [origin, region] of [
    ["https://sqs.us-east-2.amazonaws.com", "us-east-2"],
    ["https://vpce-1a2b.sqs.us-gov-west-1.vpce.amazonaws.com", "us-gov-west-1"],
    ["https://sqs.example.com", "eu-west-1"],
  ]) {
    assert.equal(queueClientConfig({ region: "eu-west-1" }, `${origin}/123456789012/mail`).region, region);
  }
});

test("a wrong setting is named", async () => {
  for (const [env, complaint] of [
    [{ SQS_QUEUE_URL: "mail" }, /SQS_QUEUE_URL is not a queue's URL/],
    [{ SQS_QUEUE_URL: "http://127.0.0.1/1/mail" }, /set SES_REGION/],
    [{ SNS_TOPIC_ARN: "arn:aws:sns:*" }, /SNS_TOPIC_ARN: "arn:aws:sns:\*" is not a topic/],
    [{ SES_REGION: "eu-west-1", READER_ACCESS_KEY_ID: "AKIAREADER" }, /without READER_SECRET_ACCESS_KEY/],
  ]) {
    await assert.rejects(readAwsSettings({ env }), complaint);
  }
});

test("SES's own entry is lifted under each spelling, or the user is told how", async (t) => {
  const ses = await startSesAccount(t);
  const aws = {
    region: "eu-west-1",
    endpoint: ses.url,
    reader: { accessKeyId: "AKIAREADER", secretAccessKey: "dummy" },
  };
  ses.suppressed["Ana@example.com"] = "BOUNCE";
  assert.equal((await liftAccountSuppression(aws, ["ana@example.com", "Ana@example.com"])).status, "removed");
  assert.deepEqual([ses.calls[1].method, ses.calls[1].key], ["DELETE", "AKIAREADER"]);
  assert.equal((await liftAccountSuppression(aws, ["bo@example.com"])).status, "absent");
  ses.error = [403, "AccessDeniedException"];
  const { message } = await liftAccountSuppression(aws, ["bo@example.com"]);
  assert.match(message, /not changed: AccessDenied.*delete-suppressed-destination --email-address 'bo@example.com'/);
});
