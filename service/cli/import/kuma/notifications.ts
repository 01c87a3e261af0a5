import {
  addresses,
  bearer,
  gotify,
  matrix,
  nowAWebhook,
  opsgenie,
  pushover,
  smtpUrl,
  TEXT,
  textWebhook,
  under,
} from "../actions.ts";
import { type Draft, type Item, type Mapping, Unsupported } from "../draft.ts";
import { Fields } from "../fields.ts";
import { inFile } from "../secrets.ts";
import { jsonAt } from "./read.ts";
import { subjectOf } from "./template.ts";
import { webhook } from "./webhook.ts";

type Provider = (settings: Fields, item: Item, draft: Draft) => Mapping;

const asWebhook =
  (request: Provider): Provider =>
  (settings, item, draft) => {
    item.notes.push(nowAWebhook());
    return { type: "webhook", ...request(settings, item, draft) };
  };

const PROVIDERS: Record<string, Provider> = {
  slack: (settings) => ({ type: "slack", url: settings.required("slackwebhookURL") }),
  discord(settings) {
    const url = settings.required("discordWebhookUrl");
    const thread = settings.text("discordChannelType") === "postToThread" && settings.required("threadId");
    if (settings.text("discordChannelType") === "createNewForumPost") {
      throw new Unsupported("the discord action cannot start a forum post");
    }
    return { type: "discord", url: thread ? `${url}${url.includes("?") ? "&" : "?"}thread_id=${thread}` : url };
  },
  teams: (settings) => ({ type: "teams", url: settings.required("webhookUrl") }),
  mattermost: (settings) =>
    textWebhook(settings.required("mattermostWebhookUrl"), { channel: settings.text("mattermostchannel") }),
  "rocket.chat": (settings) =>
    textWebhook(settings.required("rocketwebhookURL"), { channel: settings.text("rocketchannel") }),
  googlechat: (settings) => textWebhook(settings.required("googleChatWebhookURL")),
  gotify: (settings) =>
    gotify(
      settings.required("gotifyserverurl"),
      settings.required("gotifyapplicationToken"),
      settings.number("gotifyPriority") ?? 8,
    ),
  telegram: (settings) => ({
    type: "telegram",
    token: settings.required("telegramBotToken"),
    chat: settings.required("telegramChatID"),
    topic: settings.text("telegramMessageThreadID"),
    url: settings.text("telegramServerUrl"),
  }),
  ntfy,
  pagerduty: (settings) => ({
    type: "pagerduty",
    routingKey: settings.required("pagerdutyIntegrationKey"),
    url: settings.text("pagerdutyIntegrationUrl")?.replace("https://events.pagerduty.com/v2/enqueue", "") || undefined,
    severity: settings.text("pagerdutyPriority") ?? "warning",
    on: settings.source.pagerdutyAutoResolve === "resolve" ? void settings.ignore("pagerdutyAutoResolve") : "failure",
  }),
  smtp(settings, item) {
    item.mailServer = smtpUrl({
      host: settings.required("smtpHost"),
      port: settings.required("smtpPort"),
      secure: settings.flag("smtpSecure"),
      user: settings.text("smtpUsername"),
      password: settings.text("smtpPassword"),
    });
    if (settings.text("smtpCC") ?? settings.text("smtpBCC")) {
      item.notes.push("Its CC and BCC recipients are under to. Each gets a message of their own, and sees no other.");
    }
    const to = addresses(...["smtpTo", "smtpCC", "smtpBCC"].map((key) => settings.text(key)));
    return { type: "email", from: settings.text("smtpFrom"), to, subject: subjectOf(settings, item.notes) };
  },
  webhook,
  homeassistant: asWebhook((settings) => ({
    url: under(
      settings.required("homeAssistantUrl").trim(),
      `api/services/notify/${settings.text("notificationService") ?? "notify"}`,
    ),
    headers: bearer(settings.required("longLivedAccessToken")),
    body: { title: "Watchpost", message: TEXT },
  })),
  matrix: asWebhook((settings) =>
    matrix(settings.required("homeserverUrl"), settings.required("internalRoomId"), settings.required("accessToken")),
  ),
  opsgenie: asWebhook((settings) =>
    opsgenie(
      settings.text("opsgenieRegion") === "eu" ? "api.eu.opsgenie.com" : "api.opsgenie.com",
      settings.required("opsgenieApiKey"),
      "{{ test.label }}",
      { source: "Uptime Kuma", priority: `P${settings.number("opsgeniePriority") || 3}` },
    ),
  ),
  pushover: asWebhook((settings, item, draft) =>
    pushover(
      settings.required("pushoverapptoken"),
      inFile(draft, item, "user-key", settings.required("pushoveruserkey")),
      settings.text("pushoverpriority") ?? "0",
      {
        title: settings.text("pushovertitle"),
        sound: settings.text("pushoversounds"),
        ttl: settings.text("pushoverttl"),
        device: settings.text("pushoverdevice"),
      },
    ),
  ),
  signal: asWebhook((settings) => ({
    url: settings.required("signalURL"),
    body: {
      number: settings.required("signalNumber"),
      recipients: settings.required("signalRecipients").replace(/\s/g, "").split(","),
      message: TEXT,
    },
  })),
};

export function actionFor(row: Fields, item: Item, draft: Draft): Mapping {
  const all = new Fields(jsonAt(row, "config"));
  const type = all.required("type");
  const key = type.toLowerCase();
  if (!Object.hasOwn(PROVIDERS, key))
    throw new Unsupported(`Watchpost has no ${type} action, but a webhook may reach it`);
  // Kuma keeps the defaults of every type that was looked at in its form.
  const prefix = new RegExp(`^(${key.split(".")[0]}|custom)`, "i");
  const isStray = (name: string) => !prefix.test(name) || [false, "0"].includes(all.source[name] as string);
  all.ignore(...Object.keys(all.source).filter(isStray));
  const action = PROVIDERS[key]!(all, item, draft);
  item.pages = key === "pushover";
  item.notes.push(...all.notesOnRest());
  return action;
}

function ntfy(settings: Fields): Mapping {
  const method = settings.text("ntfyAuthenticationMethod");
  const [user, password, token] = ["ntfyusername", "ntfypassword", "ntfyaccesstoken"].map((key) => settings.text(key));
  const hasLogin = user && (method ?? "usernamePassword") === "usernamePassword";
  const login = hasLogin ? `${encodeURIComponent(user)}:${encodeURIComponent(password ?? "")}@` : "";
  const usual = settings.number("ntfyPriority") ?? 4;
  return {
    type: "ntfy",
    url: under(
      settings.required("ntfyserverurl").replace("://", () => `://${login}`),
      settings.required("ntfytopic"),
    ),
    token: method === "accessToken" ? token : undefined,
    priority: settings.number("ntfyPriorityDown") ?? Math.min(usual + 1, 5),
  };
}
