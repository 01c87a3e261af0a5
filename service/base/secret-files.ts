/** The directory under `secrets/<stack>/` that holds the files below. */
export const SECRETS_SUBDIR = "aws";

/** What `pulumi up` writes and `--secrets` reads: one value a file. */
export const SECRET_FILES = {
  username: "SES_USERNAME.secret",
  password: "SES_PASSWORD.secret",
  region: "SES_REGION",
  smtpHost: "SES_SMTP_HOST",
  smtpPort: "SES_SMTP_PORT",
  mailFrom: "MAIL_FROM",
  domain: "SES_DOMAIN",
  mailFromDomain: "SES_MAIL_FROM_DOMAIN",
  /** A JSON array of `{ name, value }`. */
  dkimRecords: "SES_DKIM_RECORDS",

  // The rest are optional.
  configurationSet: "SES_CONFIGURATION_SET",
  /** The sender's key for the SES API. Its id is the SMTP username. */
  secretAccessKey: "SES_SECRET_ACCESS_KEY.secret",
  queueUrl: "SQS_QUEUE_URL",
  topicArn: "SNS_TOPIC_ARN",
  alarmTopicArn: "ALARM_TOPIC_ARN",
  alarmEmails: "ALARM_EMAILS",
  /** The reader takes in feedback and received mail, and looks at the account. It cannot send. */
  readerAccessKeyId: "READER_ACCESS_KEY_ID.secret",
  readerSecretAccessKey: "READER_SECRET_ACCESS_KEY.secret",
  inboundDomain: "SES_INBOUND_DOMAIN",
  inboundBucket: "SES_INBOUND_BUCKET",
} as const;

export type SecretKey = keyof typeof SECRET_FILES;
