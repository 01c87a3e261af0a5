import { systemClock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import { SharedClock } from "../base/shared-clock.ts";
import { BucketWatch } from "../feedback/bucket.ts";
import { Feedback } from "../feedback/feedback.ts";
import { MailProbes } from "../feedback/probes.ts";
import { Heartbeats } from "../heartbeats/heartbeats.ts";
import { readIdentity } from "../mail/auth/identity.ts";
import { readAwsSettings } from "../mail/aws/settings.ts";
import { readImapSettings } from "../mail/imap/settings.ts";
import { createMailer } from "../mail/mailer.ts";
import { readMailSettings } from "../mail/settings.ts";
import { SuppressionGuard } from "../mail/suppression.ts";
import { Uplink } from "../net/uplink.ts";
import { startDeadMan } from "../runtime/dead-man.ts";
import { Engine } from "../runtime/engine.ts";
import { Housekeeping } from "../runtime/housekeeping.ts";
import { diskSpool } from "../runtime/offline/spool.ts";
import { Reloader } from "../runtime/reloader.ts";
import { setupOf } from "../runtime/setup.ts";
import { realWorld } from "../runtime/world.ts";
import { keptAnswers } from "../store/answers.ts";
import { connectionOf } from "../store/connection.ts";
import { Database } from "../store/database.ts";
import { startEmbedded } from "../store/embedded/server.ts";
import { findSuppressions } from "../store/feedback/suppressions.ts";
import { createApp } from "../web/app.ts";
import { serve } from "../web/server.ts";
import { readSettings } from "./settings.ts";

export interface ServiceOptions {
  configDir: string;
  dataDir: string;
  /** `HOST:PORT`. */
  listen: string;
  secretsDir?: string;
  env: NodeJS.ProcessEnv;
  log: Logger;
}

export interface Service {
  url: string;
  engine: Engine;
  feedback: Feedback;
  stop(): Promise<void>;
}

/** Starts the whole service. If a part fails to start, those before it are stopped again. */
export async function startService(options: ServiceOptions): Promise<Service> {
  const stops: (() => void | Promise<void>)[] = [];
  const stop = async () => {
    while (stops.length > 0) await stops.pop()?.();
  };
  try {
    return { ...(await startParts(options, (stopPart) => stops.push(stopPart))), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function startParts(
  { configDir, dataDir, listen, secretsDir, env, log }: ServiceOptions,
  onStop: (stop: () => void | Promise<void>) => void,
): Promise<Omit<Service, "stop">> {
  const settings = readSettings(listen, env);
  const reloader = new Reloader(configDir, env);
  onStop(() => reloader.stop());
  const config = await reloader.load();
  const mailSettings = await readMailSettings({ secretsDir, env });
  const mailer = mailSettings && createMailer(mailSettings);
  onStop(() => mailer?.close());
  const aws = await readAwsSettings({ secretsDir, env });
  const imap = await readImapSettings(env);
  const suppressions: SuppressionGuard = new SuppressionGuard((addresses) => findSuppressions(database, addresses));
  const actions = {
    log,
    mailer,
    aws,
    suppressions,
    readsMailbox: imap !== undefined,
    publicUrl: settings.web.publicUrl,
  };
  const setup = setupOf(config, actions);

  const embedded = settings.databaseUrl ? undefined : await startEmbedded(dataDir, log);
  onStop(() => embedded?.stop());
  const connection = embedded?.connection ?? connectionOf(settings.databaseUrl!, env);
  const clock = new SharedClock(systemClock);
  const database = new Database(connection, 3, clock);
  onStop(() => database.close());

  const uplink = new Uplink();
  const heartbeats = new Heartbeats({
    database,
    tests: () => engine.setup.config.tests,
    runNow: (name) => engine.runNow(name),
    network: { hadLink: () => uplink.hadLink, isDown: () => engine.isCutOff },
  });
  onStop(() => heartbeats.stop());

  const checks = {
    aws,
    heartbeats,
    answers: keptAnswers(database),
    mailProbes: new MailProbes(database, actions),
    mailIdentity: () => readIdentity({ secretsDir, env }),
  };
  const world = realWorld(clock, connection, actions, checks, {
    spool: diskSpool(dataDir, settings.databaseUrl),
    uplink,
  });
  const engine: Engine = new Engine({ setup, world, exclusive: embedded !== undefined, actions });
  onStop(() => engine.stop());
  const feedback = new Feedback({
    database,
    engine,
    aws,
    imap,
    suppressions,
    log,
    ping: (token) => heartbeats.ping(token),
  });
  onStop(() => feedback.stop());
  const app = createApp({
    engine,
    database,
    heartbeats,
    feedback,
    actions,
    aws,
    log,
    ...settings.web,
  });
  const server = await serve(app, settings.listen.host, settings.listen.port);
  onStop(server.close);

  await engine.start();
  heartbeats.start();
  await feedback.start();
  const bucketWatch = new BucketWatch({ database, aws, engine, log }).start();
  onStop(() => bucketWatch.stop());
  reloader.feed(engine, log);
  const housekeeping = new Housekeeping({
    database: new Database(connection, 1, clock),
    keepResultsMs: settings.keepResultsMs,
    engine,
    log,
  }).start();
  onStop(() => housekeeping.stop());
  if (settings.deadMan) onStop(startDeadMan(settings.deadMan, () => engine.doubt, log));
  // Last, so that it comes first: the parts above write to the database as they stop.
  onStop(() => embedded?.settle());

  log.info({ url: server.url, tests: config.tests.length }, "Watchpost is running");
  return { url: server.url, engine, feedback };
}
