// The program that `pulumi up` runs, through main.js. Other programs import library.ts.
import { fileURLToPath } from "node:url";
import * as pulumi from "@pulumi/pulumi";
import { MailAlarms } from "./components/alarms.ts";
import { RecordSets, ServerRecords } from "./components/dns.ts";
import { MailFeedback } from "./components/feedback.ts";
import { MailIdentity, verifyRecipients } from "./components/identity.ts";
import { lastingSecret } from "./components/kubernetes.ts";
import { FeedbackReader } from "./components/reader.ts";
import { MailReceiver, planReceiptRule } from "./components/receiver.ts";
import { writeSecretFiles } from "./components/secret-files.ts";
import { SmtpSender } from "./components/sender.ts";
import { readConfig } from "./config/read.ts";
import { warnings } from "./config/rules.ts";
import type { StackConfig } from "./config/stack-config.ts";
import { cliProblem } from "./program/cli-version.ts";
import { stayHome } from "./program/home.ts";
import { findIdentity, knownRecipients } from "./program/identities.ts";
import { zoneFor } from "./program/zone.ts";

export default async function program() {
  const outdated = await cliProblem(process.env);
  if (outdated) throw new pulumi.RunError(outdated);
  const stack = pulumi.getStack();
  const config = readConfig({ project: pulumi.getProject(), stack, values: pulumi.runtime.allConfig() });
  if ("problems" in config) throw new pulumi.RunError(config.problems.join("\n"));
  for (const warning of warnings(config)) await pulumi.log.warn(warning);

  await stayHome(config);

  const { domain, region, fromAddress, inboundDomain, senderLimits } = config;
  const { zone, records, feedback, identity, receiver, sender, reader, alarms } = await createResources(config);
  const adminToken = lastingSecret("admin-token");
  const secretsDirectory = `secrets/${stack}`;
  writeSecretFiles(
    // Pulumi runs the program in infra/, not in the project's root.
    fileURLToPath(new URL(`../${secretsDirectory}`, import.meta.url)),
    {
      username: sender.username,
      password: sender.password,
      secretAccessKey: sender.secretAccessKey,
      region,
      smtpHost: sender.host,
      smtpPort: String(sender.port),
      mailFrom: senderLimits.displayName ? `"${senderLimits.displayName}" <${fromAddress}>` : fromAddress,
      domain,
      mailFromDomain: identity.mailFromDomain,
      dkimRecords: pulumi.jsonStringify(identity.dkimRecords),
      configurationSet: feedback.configurationSet,
      queueUrl: feedback.queue.url,
      topicArn: feedback.topicArn,
      alarmTopicArn: alarms.topicArn,
      alarmEmails: config.alarmEmails.join() || undefined,
      readerAccessKeyId: reader.accessKeyId,
      readerSecretAccessKey: reader.secretAccessKey,
      inboundDomain,
      inboundBucket: receiver?.bucket.bucket,
    },
    { adminToken, databasePassword: lastingSecret("database-password") },
  );

  const outputs = {
    domain,
    region,
    zoneId: zone.zoneId,
    nameServers: zone.nameServers,
    dnsRecords: records,
    fromAddress,
    serverHost: config.server?.host,
    identityArn: identity.arn,
    mailFromDomain: identity.mailFromDomain,
    dkimRecords: identity.dkimRecords,
    configurationSet: feedback.configurationSet,
    topicArn: feedback.topicArn,
    queueUrl: feedback.queue.url,
    deadLetterQueueUrl: feedback.deadLetterQueue.url,
    alarmTopicArn: alarms.topicArn,
    inboundDomain,
    inboundBucket: receiver?.bucket.bucket,
    senderArn: sender.userArn,
    readerArn: reader.userArn,
    smtpHost: sender.host,
    smtpPort: sender.port,
    smtpUsername: sender.username,
    smtpPassword: sender.password,
    adminToken,
    secretsDirectory,
  };
  // Pulumi warns of each undefined output.
  return Object.fromEntries(Object.entries(outputs).filter(([, value]) => value !== undefined));
}

/** The names given here are in every deployed stack's state: changing one replaces its resources. */
async function createResources(config: StackConfig) {
  const { domain, region, accessKeys, inboundDomain, mailFromDomain, extraRecords } = config;
  const prefix = `watchpost-${config.environment}`;
  // Whatever can stop the program comes before the first resource.
  const rule = inboundDomain ? await planReceiptRule({ domain, region }) : undefined;
  const existing = config.existingIdentity ? await findIdentity(config) : undefined;
  const identityArgs = { ...config, knownRecipients: await knownRecipients(config) };
  const zone = await zoneFor(config);
  const { zoneId } = zone;

  const feedback = new MailFeedback(`${prefix}-feedback`, {
    domain,
    region,
    receiptRule: rule,
    httpsUrl: config.feedbackUrl,
  });
  const { configurationSet, topicArn, queue, deadLetterQueue } = feedback;
  const mailFromTxt = extraRecords.find(({ name, type }) => !existing && name === mailFromDomain && type === "TXT");
  const own = existing
    ? undefined
    : new MailIdentity("ses", { ...identityArgs, zoneId, configurationSet, mailFromTxt: mailFromTxt?.values });
  if (existing) verifyRecipients("ses", identityArgs);
  const receiver =
    inboundDomain && rule
      ? new MailReceiver(
          `${prefix}-inbound`,
          { domain: inboundDomain, region, zoneId, rule, topicArn, expiryDays: config.inboundExpiryDays },
          { dependsOn: own },
        )
      : undefined;
  const server = config.server && new ServerRecords("server", { zoneId, ...config.server });
  const extra = new RecordSets("extra", { zoneId, records: extraRecords.filter((record) => record !== mailFromTxt) });
  const alarms = new MailAlarms(`${prefix}-alarms`, {
    domain,
    region,
    queueName: queue.name,
    deadLetterQueueName: deadLetterQueue.name,
    emails: config.alarmEmails,
  });

  return {
    zone,
    records: [own, receiver, server, extra].flatMap((component) => component?.records ?? []),
    feedback,
    identity: own ?? existing!,
    receiver,
    sender: new SmtpSender(`${prefix}-sender`, {
      domain,
      region,
      configurationSet,
      limits: config.senderLimits,
      accessKeys,
    }),
    reader: new FeedbackReader(`${prefix}-reader`, {
      region,
      queueArn: queue.arn,
      deadLetterQueueArn: deadLetterQueue.arn,
      bucketArn: receiver?.bucket.arn,
      alarmTopicArn: alarms.topicArn,
      accessKeys,
    }),
    alarms,
  };
}
