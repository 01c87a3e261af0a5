import { createHmac } from "node:crypto";

/** The regions in which SES has an SMTP endpoint. */
export const SMTP_REGIONS: readonly string[] = [
  "ap-northeast-1",
  "ap-northeast-2",
  "ap-northeast-3",
  "ap-south-1",
  "ap-southeast-1",
  "ap-southeast-2",
  "ca-central-1",
  "eu-central-1",
  "eu-north-1",
  "eu-west-1",
  "eu-west-2",
  "eu-west-3",
  "sa-east-1",
  "us-east-1",
  "us-east-2",
  "us-gov-east-1",
  "us-gov-west-1",
  "us-west-1",
  "us-west-2",
];

/** The submission port, on which SES offers STARTTLS. */
export const SES_SMTP_PORT = 587;

const PASSWORD_VERSION = 0x04;

export function smtpHost(region: string): string {
  return `email-smtp.${region}.amazonaws.com`;
}

/** The SES SMTP password of an IAM secret access key. It works in that one region only. */
export function smtpPassword(secretAccessKey: string, region: string): string {
  // Signature Version 4's key derivation, with a fixed date and a fixed message.
  let signature: Buffer = Buffer.from(`AWS4${secretAccessKey}`);
  for (const part of ["11111111", region, "ses", "aws4_request", "SendRawEmail"]) {
    signature = createHmac("sha256", signature).update(part).digest();
  }
  return Buffer.concat([Buffer.of(PASSWORD_VERSION), signature]).toString("base64");
}

/** Takes a host, with or without its port. */
export const isSesServer = (server: string) => /^email-smtp[.-].*\.amazonaws\.com(?::\d+)?$/.test(server);
