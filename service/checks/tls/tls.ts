import type { TLSSocket } from "node:tls";
import { z } from "zod";
import { port } from "../../base/config-values.ts";
import { condition } from "../../conditions/condition.ts";
import { evaluate, evaluateWithin } from "../../conditions/evaluate.ts";
import { daysLeftCondition, listCondition } from "../../conditions/subjects.ts";
import { firstToExpire } from "../../net/certificate-chain.ts";
import { connect, family, host } from "../../net/connect.ts";
import { formatAddress, TargetError } from "../../net/errors.ts";
import { tlsOptions } from "../../net/tls-options.ts";
import { startTls } from "../../net/tls.ts";
import { defineCheck } from "../check.ts";
import { durationMs, judgeDuration } from "../duration-condition.ts";
import { expectAndWarn, judgeBoth } from "../expectations.ts";

const FACTS = ["subject", "issuer", "names", "fingerprint", "protocol"] as const;

const schema = z
  .strictObject({
    type: z.literal("tls"),
    host,
    port: port.optional().describe("By default 443, or 25 with starttls."),
    family: family.optional(),
    starttls: z.literal("smtp").optional().describe("Begin in this protocol, and switch to TLS."),
    ehlo: z
      .string()
      .regex(/^[!-~]+$/, "expected a host name")
      .optional()
      .describe("The name to give in SMTP's EHLO. By default this machine's address."),
    tls: tlsOptions.optional().describe("A private CA, another server name and other TLS options."),
    ...expectAndWarn(
      {
        daysLeft: daysLeftCondition
          .optional()
          .describe("Days until the first certificate of the verified chain expires."),
        subject: condition.optional().describe("The certificate's common name."),
        issuer: condition.optional().describe("Its issuer, such as `C=US, O=Let's Encrypt, CN=R11`."),
        names: listCondition.optional().describe("The list of names and addresses that it is for."),
        fingerprint: condition.optional().describe("Its SHA-256 fingerprint, such as `AB:12:…`."),
        protocol: condition.optional().describe("TLSv1.2 or TLSv1.3; with tls.legacy also TLSv1 or TLSv1.1."),
        durationMs,
      },
      "Conditions beyond a trusted, current certificate for the right name.",
    ),
  })
  .describe("Does a TLS handshake, verifies the chain and the name, and judges the certificate.")
  .transform((check) => ({ ...check, port: check.port ?? (check.starttls ? 25 : 443) }));

export const tls = defineCheck({
  schema,
  label: ({ host, port }) => `tls ${formatAddress(host, port)}`,
  async run(check, { scope }) {
    const smtp = check.starttls && (await import("./starttls.ts"));
    const started = performance.now();
    const peer = formatAddress(check.host, check.port);
    const plain = await connect(check, scope);
    if (smtp) await smtp.smtpStartTls(plain, peer, check.ehlo, scope);
    const socket = await startTls(plain, check, scope, check.tls);
    const ended = performance.now();
    // Read at once, as the peer may hang up while a condition is being judged.
    const wants = (key: keyof Conditions) => check.expect[key] ?? check.warn?.[key];
    const facts = FACTS.some(wants) ? factsOf(socket) : undefined;
    const expiry = wants("daysLeft") && firstToExpire(socket, check.tls);
    if (wants("daysLeft") && !expiry) throw new TargetError(`${peer} showed no certificate`);
    // Mail servers log, and some ban, clients that just hang up.
    if (check.starttls) await new Promise((resolve) => socket.write("QUIT\r\n", resolve));
    return judgeBoth(check, async (wanted) => [
      ...(expiry ? evaluate(wanted.daysLeft, expiry.daysLeft, placeOf(expiry)) : []),
      ...(await Promise.all(FACTS.map((fact) => evaluateWithin(scope, wanted[fact], facts?.[fact], fact)))).flat(),
      ...judgeDuration(wanted.durationMs, started, ended),
    ]);
  },
});

type Conditions = z.output<typeof schema>["expect"];

const placeOf = ({ name, validUntil }: { name: string; validUntil: string }) =>
  `days left of certificate "${name}" (valid until ${validUntil})`;

function factsOf(socket: TLSSocket): Record<(typeof FACTS)[number], unknown> {
  const { subject, issuer, subjectaltname, fingerprint256 } = socket.getPeerCertificate();
  return {
    subject: subject?.CN,
    issuer: Object.entries(issuer ?? {})
      .map(([key, value]) => `${key}=${value}`)
      .join(", "),
    names: subjectaltname?.split(", ").map((name) => name.replace(/^(DNS|IP Address):/, "")),
    fingerprint: fingerprint256,
    protocol: socket.getProtocol(),
  };
}
