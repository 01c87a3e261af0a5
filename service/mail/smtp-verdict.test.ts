import assert from "node:assert/strict";
import { test } from "node:test";
import { verdictOn } from "./smtp-verdict.ts";

const [FROM, TO] = ["alerts@example.com", "ops@example.org"];
const [AUTH, MAIL, RCPT, DATA] = ["AUTH PLAIN", "MAIL FROM", "RCPT TO", "DATA"];

function assertAll(cases, expected) {
  const wrong = cases.flatMap(([command, reply, advice = /^/]) => {
    const verdict = verdictOn(reply, command, { from: FROM, to: TO });
    const right = `${verdict.failureClass} ${verdict.scope ?? "transport"}` === expected;
    return right && advice.test(verdict.advice ?? "") ? [] : [{ reply, ...verdict }];
  });
  assert.deepEqual(wrong, []);
}

test("a refusal of the monitor waits, concerns all mail, and says what to change", () => {
  const submission = "STOREDRV.Submission.Exception";
  assertAll(
    [
      [RCPT, `554 5.7.1 <${TO}>: Recipient address rejected: Access denied`, /credentials/],
      [RCPT, `554 5.7.1 <${TO}>: Recipient address rejected: account suspended`],
      [RCPT, `554 5.7.1 <${TO}>: Recipient address rejected: Policy Rejection- Quota Exceeded`],
      [RCPT, "554 5.7.1 <unknown[192.0.2.1]>: Client host rejected: Access denied", /allow this host/],
      [RCPT, `550 5.1.0 <${FROM}>: Sender address rejected: User unknown in local recipient table`, /MAIL_FROM/],
      [RCPT, `550-Verification failed for <${FROM}> 550-Unrouteable address 550 Sender verify failed`, /MAIL_FROM/],
      [RCPT, `550 5.1.1 <${FROM}> does not exist`, /MAIL_FROM/],
      [RCPT, `454 4.7.1 <${TO}>: Relay access denied`, /relay/],
      [RCPT, "550 relay not permitted", /relay/],
      [RCPT, "553 Relaying is not allowed", /relay/],
      [RCPT, "553 sorry, that domain isn't in my list of allowed rcpthosts (#5.7.1)", /relay/],
      [RCPT, "550 5.7.54 SMTP; Unable to relay recipient in non-accepted domain", /relay/],
      [RCPT, "550 5.7.64 TenantAttribution; Relay Access Denied", /relay/],
      [RCPT, "550 Your account has been disabled", /sending account/],
      [RCPT, "550 Administrative prohibition"],
      [RCPT, "554 5.7.1 Service unavailable; blocked using zen.spamhaus.org"],
      [AUTH, "550 5.7.30 Basic authentication is not supported for Client Submission.", /^basic authentication is off/],
      [MAIL, "550 5.7.30 Refused", /^basic authentication is off/],
      [
        AUTH,
        "535 5.7.139 Authentication unsuccessful, basic authentication is disabled.",
        /^basic authentication is off/,
      ],
      [
        AUTH,
        "535 5.7.139 Authentication unsuccessful, SmtpClientAuthentication is disabled for the Tenant.",
        /AUTH is off/,
      ],
      [AUTH, "534-5.7.9 Application-specific password required.", /app password/],
      [MAIL, "530 5.7.57 Client not authenticated to send mail.", /wants a login/],
      [MAIL, "550 Unauthenticated senders not allowed", /wants a login/],
      [DATA, "550 5.7.60 SMTP; Client does not have permissions to send as this sender", /MAIL_FROM/],
      [DATA, `554 5.2.252 SendAsDenied; bot@example.com not allowed to send as ${FROM}; ${submission}`, /MAIL_FROM/],
      [DATA, `554 5.2.2 mailbox full; ${submission}:QuotaExceededException`, /sending account/],
      [DATA, `554 5.2.0 ${submission}:OutboundSpamException`, /sending account/],
      [DATA, `554 5.2.0 ${submission}:SubmissionQuotaExceededException`, /24 hours/],
      [DATA, "550 The from address does not match a verified Sender Identity.", /^verify the address in MAIL_FROM/],
      [DATA, "550 The example.com domain is not verified.", /^verify the address in MAIL_FROM/],
      [DATA, "550 5.4.5 Daily SMTP relay limit exceeded for user.", /24 hours/],
      [RCPT, "550 5.4.5 Limit reached", /sending limit/],
      [RCPT, "550 Domain example.com has exceeded the max emails per hour (100) allowed", /sending limit/],
      [AUTH, "451 Authentication failed: Maximum credits exceeded", /credits/],
      [DATA, "550 5.7.26 Unauthenticated email is not accepted due to the DMARC policy of the header's domain"],
      [DATA, "550 5.7.1 We have detected an unusual rate of unsolicited mail originating from your IP address"],
      [DATA, "550 Account disabled"],
      [DATA, "550 Invalid user"],
      [RCPT, "550 No", /^check that the server/],
      [DATA, "554 Transaction failed", /^check that the server/],
    ],
    "ours transport",
  );
});

test("a sandbox's refusal waits, and concerns one recipient", () => {
  const words = "Sandbox subdomains are for test purposes only. Please add the address to authorized recipients.";
  assertAll(
    [
      [DATA, `554 ${words}`],
      [DATA, `421 Domain example.com is not allowed to send: ${words}`],
    ],
    "ours recipient",
  );
});

test("alerts are given up on evidence about the recipient's address or mailbox", () => {
  assertAll(
    [
      [RCPT, `550 5.1.1 <${TO}>: Recipient address rejected: User unknown in virtual mailbox table`],
      [RCPT, `550 5.1.2 <${TO}>: Recipient address rejected: Domain not found`],
      [RCPT, "504 5.5.2 <ops>: Recipient address rejected: need fully-qualified address"],
      [RCPT, "550 5.4.1 Recipient address rejected: Access denied. AS(201806281)"],
      [RCPT, "550 5.1.10 RESOLVER.ADR.RecipientNotFound; Recipient not found by SMTP address lookup"],
      [RCPT, "550 Unrouteable address"],
      [RCPT, "550 No such user here"],
      [RCPT, "550 5.7.1 No such user!"],
      [RCPT, "550 Requested action not taken: mailbox unavailable"],
      [RCPT, "550-5.2.1 The email account that you tried to reach is disabled."],
      [RCPT, "552-5.2.2 The email account that you tried to reach is over quota."],
      [RCPT, "552 Mailbox full"],
      [RCPT, "501 5.1.3 Bad recipient address syntax"],
      [DATA, `550 <${TO}> user unknown`],
      [DATA, "554 Transaction failed: Missing final '@domain'"],
    ],
    "permanent recipient",
  );
});

test("a message that is refused for its size or content holds up no later one", () => {
  assertAll(
    [
      [MAIL, "552 5.3.4 Message size exceeds fixed limit"],
      [DATA, "552 5.3.4 Error: message file too big"],
      [DATA, "552-5.2.3 Your message exceeded Google's message size limits."],
      [DATA, "552-5.7.0 This message was blocked because its content presents a potential security issue."],
      [DATA, "550 5.7.1 message content rejected"],
      [DATA, "550 5.7.1 This message violates example.com email policy."],
      [DATA, "554 5.7.1 Spam message rejected"],
      [DATA, "550 This message contains a virus"],
      [DATA, "554 5.6.0 Invalid message"],
      [DATA, "554 Transaction failed: Illegal header 'Subject'."],
    ],
    "permanent recipient",
  );
});

test("only SES's refusal of a password speaks of regions", () => {
  const adviceOf = (server) =>
    verdictOn("535 Authentication Credentials Invalid", AUTH, { from: FROM, to: TO }, server).advice;
  assert.match(adviceOf("email-smtp.eu-west-1.amazonaws.com:587"), /one region only/);
  assert.equal(adviceOf("smtp.example.com:587"), "check the SMTP user and password");
});
