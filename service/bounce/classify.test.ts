import assert from "node:assert/strict";
import { test } from "node:test";
import { classifyReason } from "./index.ts";

const lookup = (type, code) => `DNS type '${type}' lookup of dest.example responded with code ${code}`;
const gaveUp = (diagnostic) => ({ action: "failed", status: "4.0.0", diagnostic });

/** "!" marks a hard bounce. */
const CASES = [
  ["userunknown!", { status: "5.1.1" }],
  ["userunknown!", { diagnostic: "smtp; 550 No such user here" }],
  ["userunknown!", { diagnostic: "550 <spam@virus.example>:User unknown", command: "RCPT TO" }],
  ["userunknown!", { diagnostic: "host spam.dest.example said: 550 Empfänger unbekannt" }],
  ["userunknown!", { diagnostic: "550 5.4.1 Recipient address rejected: Access denied" }],
  ["userunknown!", { diagnostic: "550 #5.1.0 Address rejected." }],
  ["userunknown!", { diagnostic: "550 5.5.0 Requested action not taken: mailbox unavailable" }],
  ["userunknown!", { diagnostic: "The recipient 'ann' is unknown" }],
  ["userunknown!", { diagnostic: "550 error.NoSuchUser" }],
  ["notaccept!", { diagnostic: "no valid MX hosts" }],
  ["expired", { diagnostic: "Tried over the past 24 hours", action: "delayed" }],
  ["hostunknown!", { status: "5.4.4", diagnostic: "Host not found" }],
  ["hasmoved!", { status: "5.1.6" }],
  ["notaccept!", { diagnostic: "556 5.1.10 Recipient address has null MX" }],

  ["userunknown", { diagnostic: "450 4.1.1 User unknown" }],
  ["userunknown", { diagnostic: "User unknown", replycode: 450 }],
  ["userunknown", { status: "4.4.7", diagnostic: "550 5.1.1 User unknown" }],
  ["networkerror", { status: "4.4.4", diagnostic: "Host not found" }],
  ["notaccept", { status: "5.3.2" }],
  ["filtered", { diagnostic: "550 User unknown", command: "DATA" }],
  ["userunknown", { diagnostic: "550 Requested action not taken: mailbox unavailable" }],
  ["rejected", { diagnostic: "550 5.1.1 User unknown", command: "MAIL FROM" }],
  ["rejected", { diagnostic: "550 5.1.0 <a@b.example>: Sender address rejected: User unknown" }],
  ["rejected", { diagnostic: "550 5.7.1 Unknown host" }],
  ["rejected", { diagnostic: "554 Message rejected: Email address is not verified" }],
  ["blocked", { diagnostic: "550 Helo command rejected: Host not found" }],
  ["blocked", { status: "5.1.1", diagnostic: "550 see https://check.spamhaus.org/x" }],
  ["rejected", { diagnostic: "550 MAIL FROM domain does not exist", command: "RCPT" }],
  ["rejected", { diagnostic: "550 The sender's mailbox does not exist", command: "RCPT" }],
  ["rejected", { diagnostic: "550 We take no mail from unknown users", command: "RCPT" }],
  ["rejected", { diagnostic: "550 5.7.27 Sender address has null MX" }],
  ["blocked", { diagnostic: "550 Your host is unknown", command: "RCPT" }],
  ["blocked", { diagnostic: "550 Your IP address was not found in our table", command: "RCPT" }],
  ["securityerror", { diagnostic: "550 Invalid user name or password" }],
  ["systemerror", { diagnostic: "<ann@dest.example>: unknown mail transport error" }],
  ["mailboxfull", { status: "5.1.1", diagnostic: "552 user is over quota" }],
  ["suspend", { diagnostic: "550 5.2.1 This account has been disabled" }],

  ["userunknown!", { diagnostic: "550 ann@dest.example... No such user" }],
  ["userunknown!", { diagnostic: "550 : User unknown" }],
  ["userunknown!", { diagnostic: "553 5.3.0 <ann@dest.example>... No such user here" }],
  ["userunknown!", { diagnostic: "550 5.7.1 No such user!" }],
  ["userunknown", { diagnostic: "550 5.7.1 Invalid account" }],
  ["securityerror", { diagnostic: "535 5.7.8 User unknown" }],
  ["mailboxfull", { diagnostic: "550 5.2.2 User unknown" }],

  ["hostunknown!", gaveUp(lookup("mx", "NXDOMAIN"))],
  ["hostunknown!", gaveUp("DNS Error: Domain name not found")],
  ["notaccept!", gaveUp(`${lookup("mx", "NOERROR")} The domain returned Null MX`)],
  ["hostunknown!", { diagnostic: "DNS lookup failed: non-existent domain" }],
  ["hostunknown!", { diagnostic: "550 5.4.4 Invalid domain" }],
  ["networkerror", { action: "delayed", diagnostic: lookup("mx", "NXDOMAIN") }],
  ["networkerror", gaveUp(`${lookup("mx", "NOERROR")} ${lookup("a", "NXDOMAIN")}`)],
  ["networkerror", gaveUp("450 4.1.2 Recipient address rejected: Domain not found")],
  ["networkerror", gaveUp("Host or domain name not found")],
  ["rejected", gaveUp("Sender domain lookup gave NXDOMAIN")],
  ...[
    "Host or domain name not found. Name service error for name=dest.example type=MX: Malformed or unexpected name server reply",
    "No MX record found: the DNS query timed out",
    "Host unknown (the name server refused the query)",
    `Domain not found: ${lookup("mx", "REFUSED")}`,
    "All relevant MX records point to non-existent hosts",
    "Unable to route",
  ].map((diagnostic) => ["networkerror", { status: "5.4.4", diagnostic }]),

  ...[
    "Refused due to recipient preferences",
    "Rejected because of the recipient's mail settings",
    "Invalid recipient: refused at the request of the user",
    "The recipient does not want mail from you",
    "You are on the user's personal blocklist",
    "Message filtered",
  ].map((text) => ["filtered", { diagnostic: `550 5.1.1 ${text}`, command: "RCPT" }]),
  ["policyviolation", { diagnostic: "550 5.1.1 Refused by local policy" }],
  ["systemerror", { diagnostic: "550 5.1.1 LDAP error" }],
  ["suspend", { diagnostic: "550 5.1.1 Inactive email address" }],

  ...[
    "This message was blocked because its content presents a potential 552-5.7.0 security issue.",
    "This message was blocked because its content presents a potential",
    "Blocked: the content is a possible security risk",
    "Message blocked because it contains a script",
    "Attachment blocked",
    "This file type is on our blocklist",
  ].map((text) => ["policyviolation", { diagnostic: `552-5.7.0 ${text}` }]),

  ["networkerror", { diagnostic: "connect to mx.dest.example[192.0.2.9]:25: Connection refused" }],
  ["blocked", { diagnostic: "554 Connection refused" }],
  ["blocked", { diagnostic: "550 5.7.1 IP address blacklisted by recipient" }],
  ["policyviolation", { diagnostic: "554 5.7.9 Not accepted for policy reasons" }],
  ["userunknown", { diagnostic: "550 5.4.1 All recipient addresses rejected" }],
  ["contenterror", { diagnostic: "Duplicate Message-ID" }],
  ["suspend", { status: "5.2.1" }],
  ["speeding", { diagnostic: "451 Too many messages" }],
  ["contenterror", { diagnostic: "550 Line limit exceeded" }],
  ["authfailure", { diagnostic: "550 5.7.1 Rejected by DMARC policy" }],
  ["badreputation", { diagnostic: "451 Deferred for poor IP reputation" }],
  ["contenterror", { status: "5.6.0" }],
  ["delivered", { diagnostic: "250 2.0.0 Ok" }],
  ["exceedlimit", { status: "5.2.3" }],
  ["expired", { status: "4.4.7" }],
  ["mailererror", { diagnostic: "Command died with status 1" }],
  ["mesgtoobig", { diagnostic: "552 Message size exceeds fixed limit" }],
  ["networkerror", { diagnostic: "554 5.4.6 Too many hops" }],
  ["norelaying", { diagnostic: "554 5.7.1 Relay access denied" }],
  ["notcompliantrfc", { diagnostic: "550 Not RFC 5322 compliant" }],
  ["policyviolation", { diagnostic: "554 Refused by local policy" }],
  ["requireptr", { diagnostic: "550 Client host rejected: cannot find your reverse hostname" }],
  ["securityerror", { diagnostic: "535 Authentication credentials invalid" }],
  ["spamdetected", { diagnostic: "550 5.7.1 Looks like spam" }],
  ["speeding", { diagnostic: "454 Throttling failure: Maximum sending rate exceeded" }],
  ["syntaxerror", { diagnostic: "500 Command unrecognized" }],
  ["systemerror", { diagnostic: "451 Local error in processing" }],
  ["systemfull", { diagnostic: "452 Insufficient system storage" }],
  ["toomanyconn", { diagnostic: "421 Too many concurrent connections" }],
  ["virusdetected", { diagnostic: "554 Message infected" }],
  ["mailboxfull", { diagnostic: "552 Insufficient room in that mailbox" }],
  ["norelaying", { diagnostic: "550 5.7.1 We refuse to be your relay" }],
  ["toomanyconn", { diagnostic: "421 Maximum number of connections" }],
  ["mailboxfull", { diagnostic: "cannot append message to file /var/mail/ann: File too large" }],
  ["blocked", { diagnostic: "550 Host 192.0.2.1 is not permitted to connect", command: "MAIL" }],
  ["spamdetected", { diagnostic: "550 5.7.1 Blocked by SpamAssassin" }],
  ["filtered", { diagnostic: "550 ann@dest.example is not accepting mail from you" }],
  ["filtered", { diagnostic: "554 No thanks", command: "DATA" }],
  ["onhold", { diagnostic: "451 4.0.0 Not now", command: "DATA" }],
  ["norelaying", { diagnostic: "550 5.1.2 That domain is not hosted here" }],
  ["policyviolation", { diagnostic: "552 5.7.0 Illegal attachment" }],
  ["systemerror", { diagnostic: "remote host address is the local host" }],
  ["userunknown!", { diagnostic: "550 Skrzynka pocztowa odbiorcy nie istnieje" }],
  [
    "userunknown",
    { diagnostic: "554 5.7.1 <ann@dest.example>: Recipient address rejected: Access denied", command: "RCPT" },
  ],
  ["userunknown", { diagnostic: "550 <ann@dest.example> recipient rejected", command: "RCPT" }],
  ["notcompliantrfc", { diagnostic: "554 Mail without a Date header is refused" }],
  ["onhold", { diagnostic: "550 No thanks, 10.5.1.1" }],
  ["undefined", {}],
];

for (const [expected, refusal] of CASES) {
  test(`${JSON.stringify(refusal)} is ${expected}`, () => {
    const { reason, hardbounce, advice } = classifyReason(refusal);
    assert.equal(`${reason}${hardbounce ? "!" : ""}`, expected);
    assert.match(advice, /^[A-Z][^.]+\.$/);
  });
}

test("only a hard bounce advises removing the address", () => {
  assert.match(classifyReason({ diagnostic: "550 5.1.1 User unknown" }).advice, /remove the address/);
  assert.match(classifyReason({ diagnostic: "450 4.1.1 User unknown" }).advice, /keep it/);
});
