// `watchpost/infra`. Importing it reads no config and creates nothing.
export { MailAlarms, type MailAlarmsArgs } from "./components/alarms.ts";
export type { Dmarc } from "./components/dmarc.ts";
export {
  type Location,
  RecordSets,
  type RecordSetsArgs,
  ServerRecords,
  type ServerRecordsArgs,
} from "./components/dns.ts";
export { MailFeedback, type MailFeedbackArgs } from "./components/feedback.ts";
export { type DkimRecord, MailIdentity, type MailIdentityArgs } from "./components/identity.ts";
export { lastingSecret } from "./components/kubernetes.ts";
export type { ReceiptRule } from "./components/names.ts";
export { FeedbackReader, type FeedbackReaderArgs } from "./components/reader.ts";
export { MailReceiver, type MailReceiverArgs, planReceiptRule } from "./components/receiver.ts";
export { type DnsRecord, type MailServer, mailServerRecords } from "./components/records.ts";
export { type KubernetesSecrets, type SecretValues, writeSecretFiles } from "./components/secret-files.ts";
export { SmtpSender, type SmtpSenderArgs } from "./components/sender.ts";
export type { Delegate, SendingLimits } from "./components/sending-policies.ts";
