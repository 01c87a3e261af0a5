import { cleanLine } from "../base/clean-text.ts";
import { UserError } from "../base/errors.ts";
import { type Finding, findingsOn } from "../base/finding.ts";
import { loadConfig } from "../config/load.ts";
import { identityOf, readStackIdentity, sesRegionOf, withSelectors } from "../mail/auth/identity.ts";
import { diagnoseMailAuth } from "../mail/auth/mail-auth.ts";
import { readAwsSettings } from "../mail/aws/settings.ts";
import { NO_MAIL_SETTINGS, readMailSettings } from "../mail/settings.ts";
import { type Scope, withDeadline } from "../net/deadline.ts";
import { MonitorError, TargetError } from "../net/errors.ts";
import { connectionOf } from "../store/connection.ts";
import { findEmbedded } from "../store/embedded/server.ts";
import { diagnoseAccess } from "./access.ts";
import { diagnoseActions } from "./actions.ts";
import { diagnoseDatabase, notRead } from "./database.ts";
import { diagnoseFiles } from "./files.ts";
import { diagnoseMailbox } from "./mailbox.ts";
import { diagnoseRoutes, diagnoseSenders, recipientsOf } from "./routes.ts";
import type { DoctorOptions, Setup } from "./setup.ts";
import { diagnoseSmtp } from "./smtp.ts";

const LONGEST_LINE = 1000;

const PARTS: Record<string, (setup: Setup, scope: Scope) => Promise<Finding[]>> = {
  dns,
  smtp,
  mailbox: diagnoseMailbox,
  ses,
  queue,
  alarms,
  database,
  access: diagnoseAccess,
};

/** Follows the way of an alert, and changes nothing on it. */
export async function diagnose(options: DoctorOptions): Promise<Finding[]> {
  const { setup, findings } = await readSetup(options);
  const parts = Object.entries(PARTS).map(([topic, part]) =>
    withDeadline(options.timeoutMs, (scope) => part(setup, scope)).catch((error) => [unfinished(topic, error)]),
  );
  const ofParts = Promise.all(parts).then((found) => found.flat());
  const all = await Promise.all([findings, ofParts, diagnoseActions(setup, ofParts)]);
  return all.flat().map(({ topic, status, message, fix }) => ({
    topic,
    status,
    message: cleanLine(message, LONGEST_LINE),
    ...(fix && { fix: cleanLine(fix, LONGEST_LINE) }),
  }));
}

async function readSetup(options: DoctorOptions): Promise<{ setup: Setup; findings: Finding[] }> {
  const { secretsDir, configDir, env } = options;
  const faults = new Map<string, Finding>();
  const settingsTopic = secretsDir ? "secrets" : "settings";
  const attempt = <Value>(topic: string, reading: Promise<Value>) =>
    reading.catch((error) => {
      const finding = unfinished(topic, error);
      // Several readers stumble over the same file.
      faults.set(finding.message, finding);
      return undefined;
    });

  const mail = await attempt(settingsTopic, readMailSettings(options));
  const aws = await attempt(settingsTopic, readAwsSettings(options));
  const stack = await attempt(settingsTopic, readStackIdentity(secretsDir));
  const files = secretsDir && faults.size === 0 ? await attempt(settingsTopic, diagnoseFiles(secretsDir)) : undefined;
  const broken = faults.size > 0;
  const config = configDir ? await attempt("config", loadConfig(configDir, env)) : undefined;

  const findings = [...(files ?? []), ...faults.values()];
  if (!configDir)
    findings.push(
      findingsOn("config").warn("none is here, so no test or action was looked at", "give the service's --config"),
    );
  if (config) findings.push(...diagnoseRoutes(config));
  if (stack && mail && !env.SMTP_URL) findings.push(...diagnoseSenders(stack.domain, mail.from, config));
  return { setup: { ...options, config, mail, aws, stack, broken }, findings };
}

function unfinished(topic: string, error: unknown): Finding {
  const { fail, skipped } = findingsOn(topic);
  if (error instanceof MonitorError) return skipped(error.message);
  if (error instanceof TargetError) return fail(error.message, "check the address, and that no firewall is in the way");
  if (!(error instanceof UserError)) throw error;
  if (topic === "config") return fail(error.message.split("\n")[0] ?? "", "`watchpost validate` lists every problem");
  // Such a message reads "what is wrong; what to do".
  const [message = "", ...fix] = error.message.split("; ");
  return fail(message, fix.join("; ") || "correct that setting");
}

async function dns({ stack, mail, aws, resolver, dkimSelectors }: Setup, scope: Scope): Promise<Finding[]> {
  const identity = identityOf(stack, mail, aws);
  if (!identity) return [findingsOn("dns").skipped("the sender's domain is not known")];
  // A company's own relay delivers without either record.
  const absent = identity.sesRegion ? "fail" : "warn";
  const signed =
    aws && identity === stack
      ? await (await import("./signing-zone.ts")).withSigningZone(identity, aws, scope)
      : { identity, findings: [] };
  const found = await diagnoseMailAuth(withSelectors(signed.identity, dkimSelectors), { resolver, absent }, scope);
  return [...signed.findings, ...found];
}

async function smtp({ mail, config, broken }: Setup, scope: Scope): Promise<Finding[]> {
  const { skipped } = findingsOn("smtp");
  if (mail) return diagnoseSmtp(mail, scope);
  if (broken) return [skipped("its settings cannot be read")];
  if (config?.actions.every(({ type }) => type !== "email")) return [skipped("no action sends through SMTP")];
  throw new UserError(NO_MAIL_SETTINGS);
}

async function ses({ aws, mail, config, env, secretsDir, broken }: Setup, scope: Scope): Promise<Finding[]> {
  const { skipped } = findingsOn("ses");
  const smtpRegion = mail && sesRegionOf(mail.host);
  // AWS_REGION alone is no sign of SES: it is set wherever something runs on AWS.
  const inUse = secretsDir || env.SES_REGION || smtpRegion || config?.actions.some(({ type }) => type === "ses2");
  if (!inUse) return [skipped("the mail does not go through SES")];
  if (!aws) return [skipped(broken ? "its settings cannot be read" : "no AWS region is set; set SES_REGION")];
  const { diagnoseSes } = await import("./ses-delivery.ts");
  return diagnoseSes(aws, { sender: (mail ?? aws).from?.address, recipients: recipientsOf(config) }, scope);
}

async function queue({ aws, broken }: Setup, scope: Scope): Promise<Finding[]> {
  const { skipped } = findingsOn("queue");
  if (!aws?.queueUrl) return [skipped(!aws && broken ? "its settings cannot be read" : "no feedback queue is set")];
  const { diagnoseQueue } = await import("./queue.ts");
  return diagnoseQueue(aws, aws.queueUrl, scope);
}

async function alarms({ aws }: Setup, scope: Scope): Promise<Finding[]> {
  if (!aws?.alarms) return [];
  const { diagnoseAlarms } = await import("./alarms.ts");
  return diagnoseAlarms(aws, aws.alarms, scope);
}

async function database({ databaseUrl, dataDir, config, env }: Setup, scope: Scope): Promise<Finding[]> {
  const connection = databaseUrl ? connectionOf(databaseUrl, env) : await findEmbedded(dataDir);
  if (connection) return diagnoseDatabase(connection, recipientsOf(config), scope);
  const why = `no service is running on --data ${dataDir}, and DATABASE_URL is not set`;
  return [findingsOn("database").skipped(why), ...notRead("there is no database to read")];
}
