// What people write who know another monitor, or who guess.

/** Our key, and other names for it. */
const OTHER_NAMES: Record<string, string> = {
  actions: "alerts notify",
  attachEvidence: "attach attachments evidence",
  certificateDaysLeft: "daysLeft",
  command: "run cmd",
  cron: "schedule",
  daysLeft: "days daysRemaining expiresInDays",
  durationMs: "duration latency responseTime",
  every: "interval period frequency",
  exitCode: "code exit status",
  expect: "conditions assert assertions",
  failAfter: "retries failureThreshold",
  fingerprint: "hostKey hostFingerprint hostKeyFingerprint",
  host: "hostname address server",
  matches: "regex regexp pattern",
  name: "host hostname domain",
  on: "when only events",
  oneOf: "in",
  privateKey: "key identityFile",
  query: "sql",
  record: "recordType queryType",
  recoverAfter: "successThreshold",
  resolver: "server nameserver",
  response: "body output reply",
  secret: "hmac hmacSecret signingSecret",
  status: "statusCode code",
  tags: "labels",
  tests: "endpoints monitors",
  text: "body message",
  timezone: "tz",
  url: "connectionString dsn uri",
  user: "username",
  username: "user",
  verify: "rejectUnauthorized",
};

/** Keys that are not merely misnamed. Each line holds where the mapping allows the keys that it starts with. */
const ADVICE: [beside: string, keys: string, advice: string][] = [
  ["checks", "type host port method headers body json auth tls", "it belongs to an entry under checks"],
  ["expect type", "timeout every interval actions", "it belongs to the test, beside checks"],
  ["expect", "status response stdout exitCode answers rows daysLeft", "conditions go under expect"],
  ["starttls", "minDays minDaysLeft days", "write expect: { daysLeft: { gte: 14 } }"],
  ["tls", "insecure skipVerify insecureSkipVerify rejectUnauthorized", "write tls: { verify: false }"],
  ["tls", "ca cert servername", "it goes under tls"],
  ["verify", "insecure skipVerify insecureSkipVerify", "write verify: false"],
  ["auth", "username user password bearer basicAuth", "write auth: { username: …, password: … } or { bearer: … }"],
  ["send", "hex base64 sendHex sendBase64 encoding", "write send: { hex: … } or send: { base64: … }"],
  ["query", "host port user username database", "it is part of url, as in postgres://user@host:5432/database"],
  ["firstByteMs", "json contains matches", "it goes under body"],
  ["response", "equals contains matches startsWith", "it goes under response"],
  ["stdout", "equals contains matches startsWith", "it goes under stdout"],
  ["not", "notContains notEquals notMatches ne", "put the opposite under not, as in not: { contains: … }"],
  ["to", "cc bcc", "list every recipient under to; each gets a message of their own"],
];

const has = (words: string | undefined, word: string) => words?.split(" ").includes(word) === true;

export function ourNameFor(key: string, allowed: string[]): string | undefined {
  return allowed.find((known) => has(OTHER_NAMES[known], key));
}

export function adviceFor(key: string, allowed: string[]): string | undefined {
  return ADVICE.find(
    ([beside, keys]) => beside.split(" ").every((one) => allowed.includes(one)) && has(keys, key),
  )?.[2];
}
