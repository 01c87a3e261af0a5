import { existsSync } from "node:fs";
import type { Command } from "commander";
import { parseDuration, SECOND } from "../base/duration.ts";
import { UserError } from "../base/errors.ts";
import type { Finding } from "../base/finding.ts";
import { diagnose } from "../doctor/diagnose.ts";
import { dnsServer } from "../net/dns-server.ts";
import { DEFAULT_CONFIG } from "./config-flag.ts";
import { readDatabaseUrl } from "./settings.ts";

const LABELS = { ok: "ok", warn: "warn", fail: "FAIL", skipped: "skipped" };

interface Flags {
  secrets?: string;
  config?: string;
  data: string;
  resolver?: string;
  dkimSelector?: string[];
  timeout: string;
  json?: boolean;
}

export function define(command: Command): void {
  command
    .description("find out whether an alert would arrive, without sending one")
    .option("--secrets <dir>", "for SES: the files that `pulumi up` wrote, such as secrets/staging")
    .option("--config <dir>", "the config directory, for its recipients (default: config, if that exists)")
    .option("--data <dir>", "the running service's data directory, unless DATABASE_URL is set", "data")
    .option("--resolver <address>", "the DNS server to ask, such as 1.1.1.1 or 127.0.0.1:5353")
    .option("--dkim-selector <names...>", "the DKIM selectors of a mail server other than SES")
    .option("--timeout <duration>", "how long to wait for answers", "20s")
    .option("--json", "print one array of { topic, status, message, fix }")
    .action(run);
}

async function run(flags: Flags): Promise<void> {
  const { secrets: secretsDir, data: dataDir, dkimSelector: dkimSelectors } = flags;
  const configDir = flags.config ?? (existsSync(DEFAULT_CONFIG) ? DEFAULT_CONFIG : undefined);
  const { env } = process;
  const { data: resolver, error } = dnsServer.optional().safeParse(flags.resolver);
  if (error) throw new UserError(`--resolver: ${error.issues[0]?.message}`);
  const timeoutMs = parseDuration(flags.timeout) ?? 0;
  if (timeoutMs < SECOND) throw new UserError("--timeout must be a duration of at least 1s, such as 30s");
  const databaseUrl = readDatabaseUrl(env);

  const findings = await diagnose({
    secretsDir,
    configDir,
    dataDir,
    databaseUrl,
    resolver,
    dkimSelectors,
    timeoutMs,
    env,
  });
  const code = findings.some(({ status }) => status === "fail") ? 1 : 0;
  // A lookup or query that timed out may still be under way, and must not hold up the exit.
  process.stdout.write(`${flags.json ? JSON.stringify(findings, null, 2) : asTable(findings)}\n`, () =>
    process.exit(code),
  );
}

function asTable(findings: Finding[]): string {
  const width = Math.max(...findings.map(({ topic }) => topic.length));
  const row = (label: string, topic: string, text: string) => `${label.padEnd(7)}  ${topic.padEnd(width)}  ${text}`;
  const rows = findings.flatMap(({ status, topic, message, fix }) => [
    row(LABELS[status], topic, message),
    ...(fix ? [row("", "", `fix: ${fix}`)] : []),
  ]);
  const count = (wanted: Finding["status"]) => findings.filter(({ status }) => status === wanted).length;
  const summary = `${count("ok")} ok, ${count("fail")} failed, ${count("warn")} to look into, ${count("skipped")} skipped`;
  return [...rows, "", summary].join("\n");
}
