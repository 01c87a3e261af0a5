import assert from "node:assert/strict";
import { test } from "node:test";
import { ses } from "../../test/support/aws.ts";
import { UnreadableError } from "../mail/event.ts";
import { readNotification } from "./notification.ts";

const mail = { id: "ses-1", to: "ana@example.com", at: Date.UTC(2026, 0, 1) };
const read = (message) => readNotification(typeof message === "string" ? message : JSON.stringify(message)).events;
const gist = (message) =>
  read(message).map(({ kind, grade, reason }) => [kind, grade, reason].filter(Boolean).join(" "));

test("both shapes, raw or enveloped, give the same event", () => {
  const published = ses.hardBounce({ ...mail, to: '"Doe, Ana" <Ana@Example.COM>', tag: "ours" });
  const { eventType, ...rest } = published;
  const headers = [{ name: "Message-ID", value: "<ours@example.com>" }];
  const identity = { ...rest, notificationType: eventType, mail: { ...rest.mail, tags: undefined, headers } };
  const [event] = read(published);
  assert.deepEqual(
    [event.providerId, event.recipient, event.deliveryId, event.at],
    ["ses-1", mail.to, "ours", mail.at],
  );
  for (const shape of [published, identity]) {
    assert.deepEqual(read(shape), [event]);
    assert.deepEqual(read({ Type: "Notification", Message: JSON.stringify(shape) }), [event]);
  }
});

test("every type of event is understood, and unknown values are tolerated", () => {
  const delayedRecipients = [{ emailAddress: mail.to, status: "4.2.2", diagnosticCode: "smtp; 452 4.2.2 over quota" }];
  const listed = { complainedRecipients: [{ emailAddress: mail.to }], complaintSubType: "OnAccountSuppressionList" };
  for (const [message, expected] of [
    [ses.hardBounce(mail), "bounced hard userunknown"],
    [ses.bounce(mail, "Permanent", "OnAccountSuppressionList"), "bounced listed suppressed"],
    [ses.bounce(mail, "Permanent", "Novel", { status: null }), "bounced hard undefined"],
    [ses.softBounce(mail), "bounced soft mailboxfull"],
    [
      ses.bounce(mail, "Transient", "General", { status: "4.4.7", diagnosticCode: "Message expired" }),
      "bounced soft expired",
    ],
    [ses.bounce(mail, "Undetermined", "Undetermined"), "bounced soft undefined"],
    [ses.bounce(mail, "Novel", "constructor"), "bounced soft undefined"],
    [ses.autoReply(mail), "bounced harmless vacation"],
    [ses.complaint(mail), "complained hard abuse"],
    [ses.complaint(mail, null), "complained hard feedback"],
    [ses.complaint(mail, "not-spam"), "complained harmless not-spam"],
    [ses.complaint(mail, "auth-failure"), "complained harmless auth-failure"],
    [ses.event("Complaint", "complaint", mail, listed), "complained listed suppressed"],
    [ses.delivery(mail), "delivered"],
    [ses.event("DeliveryDelay", "deliveryDelay", mail, { delayedRecipients }), "delayed mailboxfull"],
    [ses.event("Send", "send", mail), "accepted"],
    [ses.event("Reject", "reject", mail, { reason: "Bad content" }), "rejected"],
    [ses.event("Rendering Failure", "failure", mail, { errorMessage: "no name" }), "rejected"],
    [ses.event("Open", "open", mail), "opened"],
    [ses.event("Click", "click", mail), "clicked"],
    [ses.event("Subscription", "subscription", mail), "subscription"],
    [ses.event("Teleported", "teleport", mail), "other"],
  ]) {
    assert.deepEqual(gist(message), [expected]);
  }
});

test("a bounce is held against those who bounced, not against everyone the message went to", () => {
  const bounce = ses.hardBounce(mail);
  bounce.mail.destination.push("bo@example.com");
  assert.deepEqual(
    read(bounce).map(({ recipient }) => recipient),
    [mail.to],
  );
});

test("a permanent bounce is held only against those of its recipients who failed", () => {
  const bounce = ses.hardBounce(mail);
  bounce.bounce.bouncedRecipients.push(
    { emailAddress: "bo@example.com", action: "delayed", status: "4.0.0" },
    { emailAddress: "cy@example.com", action: "Delayed" },
    { emailAddress: "di@example.com", status: "4.2.2" },
    { emailAddress: "ed@example.com", action: "delivered", status: "2.0.0" },
    { emailAddress: "flo@example.com", action: "relayed", status: "2.0.0" },
  );
  assert.deepEqual(
    read(bounce).map(({ kind, grade }) => grade || kind),
    ["hard", "delayed", "delayed", "delayed", "delivered", "other"],
  );
});

test("SES's own test messages are read, and mean nothing", () => {
  const validated = "Successfully validated SNS topic for Amazon SES event publishing.";
  for (const message of [
    validated,
    { Type: "Notification", Message: validated },
    { notificationType: "AmazonSnsSubscriptionSucceeded" },
  ]) {
    assert.deepEqual(read(message), []);
  }
});

test("what is not an event is refused with the reason", () => {
  for (const [message, reason] of [
    ["", /not JSON/],
    ["null", /expected object/],
    [{ AlarmName: "x" }, /neither eventType/],
    [{ ...ses.hardBounce(mail), bounce: {} }, /bounce\.bouncedRecipients/],
    [ses.hardBounce({ ...mail, id: "a\0b" }), /mail\.messageId/],
  ]) {
    assert.throws(
      () => read(message),
      (error) => error instanceof UnreadableError && reason.test(error.message),
    );
  }
});
