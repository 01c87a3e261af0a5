import { addresses, bearer, byState, FORM, loginOf, matrix, pushover, SHORT_TEXT, TEXT, under } from "../../actions.ts";
import { asTemplate, DESCRIPTION, FULL_NAME, HEADLINE, type Webhook } from "./parts.ts";

// Services that pass a text on to people.

export const MESSENGERS: Record<string, Webhook> = {
  line: (settings) => ({
    url: "https://api.line.me/v2/bot/message/push",
    headers: bearer(settings.required("channel-access-token")),
    body: { to: settings.required("user-ids"), messages: [{ type: "text", text: TEXT }] },
  }),
  matrix: (settings) =>
    matrix(
      settings.text("server-url") ?? "https://matrix-client.matrix.org",
      settings.required("internal-room-id"),
      settings.required("access-token"),
    ),
  messagebird: (settings) => ({
    url: "https://rest.messagebird.com/messages",
    headers: { Authorization: `AccessKey ${settings.required("access-key")}` },
    body: {
      originator: settings.required("originator"),
      recipients: settings.required("recipients"),
      body: SHORT_TEXT,
    },
  }),
  plivo(settings) {
    const id = settings.required("auth-id");
    return {
      url: `https://${loginOf(id, settings.required("auth-token"))}api.plivo.com/v1/Account/${id}/Message/`,
      body: { src: settings.required("from"), dst: settings.required("to"), text: SHORT_TEXT },
    };
  },
  pushover: (settings, inFile) =>
    pushover(
      settings.required("application-token"),
      inFile("user-key"),
      byState(settings.text("priority") ?? "0", settings.text("resolved-priority") ?? "0"),
      settings.pick("title", "sound", "ttl", "device"),
    ),
  sendgrid: (settings) => ({
    url: "https://api.sendgrid.com/v3/mail/send",
    headers: bearer(settings.required("api-key")),
    body: {
      personalizations: [{ to: addresses(settings.required("to")).map((email) => ({ email })) }],
      from: { email: settings.required("from") },
      subject: HEADLINE,
      content: [{ type: "text/plain", value: TEXT }],
    },
  }),
  signal: (settings) => ({
    url: under(settings.required("api-url").replace(/\/v2\/send$/, ""), "v2/send"),
    body: { number: settings.required("number"), recipients: [settings.required("recipients")], message: TEXT },
  }),
  twilio(settings) {
    const sid = settings.required("sid");
    const own = { "[ENDPOINT]": FULL_NAME, "{endpoint}": FULL_NAME, "{description}": DESCRIPTION };
    const textFor = (state: string) => asTemplate(settings.text(`text-twilio-${state}`), own) ?? SHORT_TEXT;
    const text = byState(textFor("triggered"), textFor("resolved"), SHORT_TEXT);
    return {
      url: `https://${loginOf(sid, settings.required("token"))}api.twilio.com/2010-04-01/Accounts/${sid}/Messages.json`,
      headers: FORM,
      body: { From: settings.required("from"), To: settings.required("to"), Body: text },
      // Such a text names one test.
      perIncident: text === SHORT_TEXT ? undefined : true,
    };
  },
  vonage: (settings) => ({
    url: "https://rest.nexmo.com/sms/json",
    headers: FORM,
    body: {
      api_key: settings.required("api-key"),
      api_secret: settings.required("api-secret"),
      from: settings.required("from"),
      to: settings.required("to"),
      text: SHORT_TEXT,
    },
    // It answers a refusal with 200 too.
    expect: { body: { "$.messages[*].status": "0" } },
  }),
  webex: (settings) => ({ url: settings.required("webhook-url"), body: { markdown: TEXT } }),
  zulip(settings) {
    const login = loginOf(settings.required("bot-email"), settings.required("bot-api-key"));
    return {
      url: `https://${login}${settings.required("domain")}/api/v1/messages`,
      headers: FORM,
      body: { type: "channel", to: settings.required("channel-id"), topic: "Watchpost", content: TEXT },
    };
  },
};

/** Those that reach a phone at any hour. */
export const PAGING = new Set(["messagebird", "plivo", "pushover", "twilio", "vonage"]);

/** Those that take one recipient in a request, with the key that lists the recipients. */
export const RECIPIENT_LISTS = new Map([
  ["line", "user-ids"],
  ["plivo", "to"],
  ["signal", "recipients"],
  ["vonage", "to"],
]);
